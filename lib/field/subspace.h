/* What is known of a symbol: a subspace of its extended bits, which is the dual
 * of the paper's set of eligible symbols.
 *
 * We keep it as 15 nibbles, or lanes. Lane j says which of the symbol's up to
 * four remaining unknowns add up to extended bit j, so the bit is known exactly
 * when its lane is zero. Learning a bit is one step of Gaussian elimination, on
 * all lanes at once. */
#ifndef NBF_SUBSPACE_H
#define NBF_SUBSPACE_H

#include "lib/field/f16.h"
#include "lib/support/bits.h"

typedef uint64_t nbf_lanes;

/* 1 in each lane. A set of extended bits is some of these ones. */
#define NBF_ALL_LANES UINT64_C(0x0111111111111111)

/* The unknowns of a symbol of which nothing is known are its planes. */
#define NBF_NOTHING_KNOWN NBF_F16_POWERS

static inline nbf_lanes nbf_lanes_nonzero(nbf_lanes lanes)
{
    lanes |= lanes >> 1;
    return (lanes | lanes >> 2) & NBF_ALL_LANES;
}

static inline nbf_lanes nbf_lanes_equal(nbf_lanes lanes, unsigned value)
{
    return nbf_lanes_nonzero(lanes ^ NBF_ALL_LANES * value) ^ NBF_ALL_LANES;
}

/* The lanes that have bit `index` set. */
static inline nbf_lanes nbf_lanes_with(nbf_lanes lanes, unsigned index)
{
    return lanes >> index & NBF_ALL_LANES;
}

static inline unsigned nbf_lanes_first(nbf_lanes set)
{
    return nbf_lowest_bit(set) / 4;
}

/* From the lanes of X, those of α^label · X. */
static inline nbf_lanes nbf_lanes_rotate(nbf_lanes lanes, unsigned label)
{
    return (lanes >> (4 * label) | lanes << (60 - 4 * label)) & NBF_ALL_LANES * 15;
}

/* The lanes once an extended bit that was unknown is known. Of the unknowns in
 * that bit, the lowest goes. */
static inline nbf_lanes nbf_subspace_learn(nbf_lanes unknown, unsigned bit)
{
    unsigned sum = nbf_nibble(unknown, bit);
    return unknown ^ nbf_lanes_with(unknown, nbf_lowest_bit(sum)) * sum;
}

#endif
