/* The vector operations in plain C, where `vector` is an unsigned integer. */
#ifndef NBF_WORDS_H
#define NBF_WORDS_H

#include "lib/field/f256.h"

#include <string.h>

#define LOW_BITS ((vector)((vector)-1 / 255))

static inline vector vector_zero(void)
{
    return 0;
}

static inline vector vector_load(const uint8_t *from)
{
    vector value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline void vector_store(uint8_t *to, vector value)
{
    memcpy(to, &value, sizeof value);
}

static inline vector vector_xor(vector a, vector b)
{
    return a ^ b;
}

static inline vector vector_xor3(vector a, vector b, vector c)
{
    return a ^ b ^ c;
}

static inline vector vector_double(vector a)
{
    return (vector)((a & LOW_BITS * 127) << 1 ^ (a >> 7 & LOW_BITS) * NBF_F256_REDUCTION);
}

typedef vector operand;

typedef struct {
    uint8_t doublings[8];
} factor;

static inline operand vector_operand(vector a)
{
    return a;
}

static inline factor vector_factor(uint8_t value)
{
    factor by;
    for (unsigned bit = 0; bit < 8; bit++, value = nbf_f256_double(value))
        by.doublings[bit] = value;
    return by;
}

static inline vector vector_multiply_add(vector total, operand a, factor by)
{
    for (unsigned bit = 0; bit < 8; bit++)
        total ^= (vector)((a >> bit & LOW_BITS) * by.doublings[bit]);
    return total;
}

#endif
