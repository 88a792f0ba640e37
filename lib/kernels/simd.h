/* The vector operations that the compiler derives from VECTOR_BYTES alone. */
#ifndef NBF_SIMD_H
#define NBF_SIMD_H

#include <stdint.h>

typedef uint8_t vector __attribute__((vector_size(VECTOR_BYTES)));
typedef vector __attribute__((aligned(1), may_alias)) unaligned_vector;

static inline vector vector_zero(void)
{
    return (vector){0};
}

static inline vector vector_load(const uint8_t *from)
{
    return *(const unaligned_vector *)from;
}

static inline void vector_store(uint8_t *to, vector value)
{
    *(unaligned_vector *)to = value;
}

static inline vector vector_xor(vector a, vector b)
{
    return a ^ b;
}

#if VECTOR_BYTES == 64
#include <immintrin.h>

static inline vector vector_xor3(vector a, vector b, vector c)
{
    return (vector)_mm512_ternarylogic_epi64((__m512i)a, (__m512i)b, (__m512i)c, 0x96);
}
#else
static inline vector vector_xor3(vector a, vector b, vector c)
{
    return a ^ b ^ c;
}
#endif

#endif
