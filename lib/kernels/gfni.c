/* AVX-512 with GFNI, which multiplies in F256 directly. */
#define VECTOR_BYTES 64
#include "lib/kernels/simd.h"

typedef __m512i operand, factor;

static inline operand vector_operand(vector a)
{
    return (__m512i)a;
}

static inline factor vector_factor(uint8_t value)
{
    return _mm512_set1_epi8((char)value);
}

static inline vector vector_multiply_add(vector total, operand a, factor by)
{
    return total ^ (vector)_mm512_gf2p8mul_epi8(a, by);
}

static inline vector vector_double(vector a)
{
    return (vector)_mm512_gf2p8mul_epi8((__m512i)a, vector_factor(2));
}

#define SUM_TILE 10
#define CHAIN_TILE 5
#define PRODUCT_TILE 5
#define PRODUCT_ROWS 4
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_gfni = {"avx512-gfni", .narrower = &nbf_kernels_avx2,
                                      KERNEL_FUNCTIONS};
