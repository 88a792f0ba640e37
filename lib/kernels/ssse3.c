/* SSSE3: 16 registers of 16 bytes. */
#define VECTOR_BYTES 16
#include "lib/kernels/simd.h"

#include <immintrin.h>

static inline vector vector_table(const uint8_t *bytes)
{
    return (vector)_mm_loadu_si128((const __m128i *)bytes);
}

static inline vector vector_lookup(vector table, vector indices)
{
    return (vector)_mm_shuffle_epi8((__m128i)table, (__m128i)indices);
}

#include "lib/kernels/lookup.h"

#define SUM_TILE 10
#define CHAIN_TILE 3
#define PRODUCT_TILE 2
#define PRODUCT_ROWS 4
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_ssse3 = {"ssse3", .narrower = &nbf_kernels_portable,
                                       KERNEL_FUNCTIONS};
