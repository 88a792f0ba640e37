/* How a bundle is cut into blocks and packets. Every block has the same size. */
#ifndef NBF_PROTO_LAYOUT_H
#define NBF_PROTO_LAYOUT_H

#include <nbfec/nbfec.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "proto/numbers.h"

#define NBF_MIN_PACKET_SIZE 128
#define NBF_MAX_BLOCK_SIZE (64 * NBF_MEBIBYTE)
#define NBF_MAX_PAPER_PACKETS 4096 /* K: building that code costs its square */
#define NBF_MAX_PACKETS (UINT64_C(1) << 30)
#define NBF_MAX_BUNDLE_SIZE (UINT64_C(1) << 40)

typedef struct {
    uint32_t packet_size;
    uint32_t source_packets; /* K, in each block */
    uint32_t blocks;
    nbfec_profile profile;
} nbf_layout;

/* The layout for a bundle of at least size bytes, in packets of at most packet_size. Returns
 * false if that passes a limit. */
bool nbf_layout_choose(nbf_layout *layout, uint64_t size, uint32_t packet_size,
                       nbfec_profile profile);

/* Whether a layout is within the limits above. */
bool nbf_layout_valid(const nbf_layout *layout);

static inline bool nbf_layout_equal(const nbf_layout *a, const nbf_layout *b)
{
    return a->packet_size == b->packet_size && a->source_packets == b->source_packets &&
           a->blocks == b->blocks && a->profile == b->profile;
}

static inline size_t nbf_layout_block_size(const nbf_layout *layout)
{
    return (size_t)layout->source_packets * layout->packet_size;
}

static inline uint64_t nbf_layout_packets(const nbf_layout *layout)
{
    return (uint64_t)layout->blocks * layout->source_packets;
}

static inline uint64_t nbf_layout_size(const nbf_layout *layout)
{
    return nbf_layout_packets(layout) * layout->packet_size;
}

#endif
