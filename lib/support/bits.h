/* Small integer helpers. */
#ifndef NBF_BITS_H
#define NBF_BITS_H

#include <stddef.h>
#include <stdint.h>

#define NBF_MIN(a, b) ((a) < (b) ? (a) : (b))
#define NBF_MAX(a, b) ((a) > (b) ? (a) : (b))

/* The position of the lowest set bit. word is not zero. */
static inline unsigned nbf_lowest_bit(uint64_t word)
{
    return (unsigned)__builtin_ctzll(word);
}

static inline unsigned nbf_bit_count(unsigned word)
{
    return (unsigned)__builtin_popcount(word);
}

static inline size_t nbf_round_up(size_t value, size_t step)
{
    return (value + step - 1) / step * step;
}

#endif
