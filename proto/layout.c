#include "proto/layout.h"

/* Larger blocks need a smaller margin against loss, but decode more slowly. */
enum {
    USUAL_SOURCE_PACKETS = 4096,
    PACKET_STEP = 64
};
#define USUAL_BLOCK_SIZE (16 * NBF_MEBIBYTE) /* bounds K where packets are large */

static uint32_t most_source_packets(nbfec_profile profile)
{
    return profile == NBFEC_PROFILE_PAPER ? NBF_MAX_PAPER_PACKETS : NBFEC_MAX_SOURCE_PACKETS;
}

bool nbf_layout_choose(nbf_layout *layout, uint64_t size, uint32_t packet_size,
                       nbfec_profile profile)
{
    if (size == 0 || size > NBF_MAX_BUNDLE_SIZE || packet_size < NBF_MIN_PACKET_SIZE)
        return false;
    uint64_t packets = nbf_divide_up(size, packet_size);

    /* A sender holds a packet of every block and a receiver a whole block, so a huge bundle
     * grows in both directions. */
    uint64_t limit = nbf_least(USUAL_SOURCE_PACKETS, USUAL_BLOCK_SIZE / packet_size);
    while (limit * limit < packets)
        limit *= 2;
    limit =
        nbf_least(limit, nbf_least(most_source_packets(profile), NBF_MAX_BLOCK_SIZE / packet_size));
    uint64_t blocks = nbf_divide_up(packets, limit);
    uint64_t source_packets = nbf_divide_up(packets, blocks);

    /* A small bundle gets small packets instead of padding. */
    uint64_t enough = nbf_divide_up(size, blocks * source_packets * PACKET_STEP) * PACKET_STEP;
    *layout = (nbf_layout){
        .packet_size = (uint32_t)nbf_least(packet_size, nbf_most(enough, NBF_MIN_PACKET_SIZE)),
        .source_packets = (uint32_t)source_packets,
        .blocks = (uint32_t)blocks,
        .profile = profile,
    };
    return nbf_layout_valid(layout);
}

bool nbf_layout_valid(const nbf_layout *layout)
{
    return layout->packet_size >= NBF_MIN_PACKET_SIZE && layout->packet_size <= UINT16_MAX &&
           layout->source_packets >= 1 &&
           layout->source_packets <= most_source_packets(layout->profile) && layout->blocks >= 1 &&
           layout->blocks <= UINT16_MAX && nbf_layout_block_size(layout) <= NBF_MAX_BLOCK_SIZE &&
           nbf_layout_packets(layout) <= NBF_MAX_PACKETS &&
           nbf_layout_size(layout) <= NBF_MAX_BUNDLE_SIZE;
}
