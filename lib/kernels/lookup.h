/* F256 by looking up nibbles. Needs simd.h, vector_table, which repeats 16
 * bytes across a vector, and vector_lookup, which indexes such a table. */
#ifndef NBF_LOOKUP_H
#define NBF_LOOKUP_H

#include "lib/field/f256.h"

typedef int8_t signed_vector __attribute__((vector_size(VECTOR_BYTES)));

static inline vector vector_double(vector a)
{
    return (a + a) ^ ((vector)((signed_vector)a < 0) & NBF_F256_REDUCTION);
}

typedef struct {
    vector low, high;
} operand, factor;

static inline operand vector_operand(vector a)
{
    return (operand){a & 15, a >> 4};
}

static inline factor vector_factor(uint8_t value)
{
    const uint8_t(*products)[16][16] = nbf_f256_nibble_products;
    unsigned low = value & 15U;
    unsigned high = value >> 4;
    return (factor){vector_table(products[0][low]) ^ vector_table(products[1][high]),
                    vector_table(products[1][low]) ^ vector_table(products[2][high])};
}

static inline vector vector_multiply_add(vector total, operand a, factor by)
{
    return vector_xor3(total, vector_lookup(by.low, a.low), vector_lookup(by.high, a.high));
}

#endif
