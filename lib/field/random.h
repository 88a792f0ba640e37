/* The seeded generator behind every construction: SplitMix64, by Steele, Lea
 * and Flood. Packets depend on its output, so it never changes. */
#ifndef NBF_RANDOM_H
#define NBF_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t state;
} nbf_random;

static inline uint64_t nbf_random_next(nbf_random *random)
{
    random->state += UINT64_C(0x9E3779B97F4A7C15);
    uint64_t mixed = random->state;
    mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94D049BB133111EB);
    return mixed ^ (mixed >> 31);
}

/* 0 to bound - 1, from one draw. The bias is below bound / 2^32. */
static inline uint32_t nbf_random_below(nbf_random *random, uint32_t bound)
{
    return (uint32_t)(((nbf_random_next(random) >> 32) * bound) >> 32);
}

/* One step of a Fisher-Yates shuffle: moves one of values[index..count) to index. */
static inline uint16_t nbf_random_draw(nbf_random *random, uint16_t *values, uint32_t index,
                                       uint32_t count)
{
    uint32_t pick = index + nbf_random_below(random, count - index);
    uint16_t value = values[pick];
    values[pick] = values[index];
    return values[index] = value;
}

#endif
