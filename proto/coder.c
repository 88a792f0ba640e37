#include "proto/coder.h"

#define IDS (UINT64_C(1) << 32)

static int prepare(nbf_coder *coder, const nbf_layout *layout)
{
    if (coder->encoder && coder->layout.source_packets == layout->source_packets &&
        coder->layout.packet_size == layout->packet_size &&
        coder->layout.profile == layout->profile)
        return 0;
    nbf_coder_close(coder);
    coder->layout = *layout;
    int result = nbfec_code_new(&coder->code, layout->source_packets,
                                &(nbfec_code_options){.profile = layout->profile});
    return result < 0 ? result
                      : nbfec_encoder_new(&coder->encoder, coder->code, layout->packet_size);
}

int nbf_coder_emit(nbf_coder *coder, const nbf_layout *layout, const uint8_t *block,
                   uint64_t first_row, uint32_t rows, uint8_t *packets)
{
    uint32_t id = (uint32_t)first_row, before_wrap = (uint32_t)nbf_least(rows, IDS - id);
    int result = prepare(coder, layout);
    if (result >= 0)
        result = nbfec_encoder_load(coder->encoder, block, nbf_layout_block_size(layout));
    if (result >= 0)
        result = nbfec_encoder_emit(coder->encoder, id, before_wrap, packets);
    return result < 0 ? result
                      : nbfec_encoder_emit(coder->encoder, 0, rows - before_wrap,
                                           packets + (size_t)before_wrap * layout->packet_size);
}

void nbf_coder_close(nbf_coder *coder)
{
    nbfec_encoder_free(coder->encoder);
    nbfec_code_free(coder->code);
    *coder = (nbf_coder){0};
}

/* The parity takes about a block. The paper profile has a dense matrix besides. */
uint64_t nbf_coder_memory(const nbf_layout *layout)
{
    uint64_t packets = layout->source_packets;
    uint64_t matrix = layout->profile == NBFEC_PROFILE_PAPER ? packets * packets : 0;
    return (packets + packets / 8 + 128) * (layout->packet_size + 128) + matrix;
}
