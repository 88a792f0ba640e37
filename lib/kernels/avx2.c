/* AVX2: 16 registers of 32 bytes. */
#define VECTOR_BYTES 32
#include "lib/kernels/simd.h"

#include <immintrin.h>

static inline vector vector_table(const uint8_t *bytes)
{
    return (vector)_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)bytes));
}

static inline vector vector_lookup(vector table, vector indices)
{
    return (vector)_mm256_shuffle_epi8((__m256i)table, (__m256i)indices);
}

#include "lib/kernels/lookup.h"

#define SUM_TILE 10
#define CHAIN_TILE 3
#define PRODUCT_TILE 2
#define PRODUCT_ROWS 4
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_avx2 = {"avx2", .narrower = &nbf_kernels_ssse3, KERNEL_FUNCTIONS};
