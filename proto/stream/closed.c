#include "proto/stream/closed.h"

#include "proto/numbers.h"

/* Each batch costs a pass over the block. */
enum {
    LEAST_BATCH = 4
};

nbf_closed *nbf_closed_new(nbf_heap *heap, const nbf_datagram *header, nbf_held *const *datagrams)
{
    size_t size = header->payload_size;
    nbf_closed *block = nbf_heap_take(heap, sizeof *block + header->source_packets * size);
    if (!block)
        return NULL;
    *block = (nbf_closed){.datagram = *header};
    block->datagram.id = header->source_packets - 1u;
    for (size_t i = 0; i < header->source_packets; i++)
        nbf_held_to_packet(datagrams[i], block->packets + i * size, size);
    return block;
}

void nbf_closed_free(nbf_heap *heap, nbf_closed *block)
{
    nbf_heap_give(heap, block->batch);
    nbf_heap_give(heap, block);
}

static bool make_batch(nbf_heap *heap, nbf_closed *block)
{
    uint32_t k = block->datagram.source_packets;
    size_t size = block->datagram.payload_size;
    uint32_t count = (uint32_t)nbf_least(block->owed ? block->owed : LEAST_BATCH + k / 32, k + 4);
    nbf_heap_give(heap, block->batch);
    block->batch = nbf_heap_take(heap, count * size);
    nbfec_code *code = NULL;
    nbfec_encoder *encoder = NULL;
    if (block->batch && nbf_heap_code(heap, &code, k) == 0 &&
        nbfec_encoder_new(&encoder, code, size) == 0 &&
        nbfec_encoder_load(encoder, block->packets, k * size) == 0 &&
        nbfec_encoder_emit(encoder, block->datagram.id + 1, count, block->batch) == 0)
        block->left = count;
    nbfec_encoder_free(encoder);
    nbfec_code_free(code);
    return block->left > 0;
}

bool nbf_closed_advance(nbf_heap *heap, nbf_closed *block)
{
    if (block->left)
        block->datagram.payload += block->datagram.payload_size;
    else if (make_batch(heap, block))
        block->datagram.payload = block->batch;
    else
        return false;
    block->left--;
    block->datagram.id++;
    return true;
}
