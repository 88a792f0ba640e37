/* NEON on AArch64: 32 registers of 16 bytes. */
#define VECTOR_BYTES 16
#include "lib/kernels/simd.h"

#include <arm_neon.h>

static inline vector vector_table(const uint8_t *bytes)
{
    return (vector)vld1q_u8(bytes);
}

static inline vector vector_lookup(vector table, vector indices)
{
    return (vector)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)indices);
}

#include "lib/kernels/lookup.h"

#define SUM_TILE 10
#define CHAIN_TILE 5
#define PRODUCT_TILE 4
#define PRODUCT_ROWS 4
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_neon = {"neon", .narrower = &nbf_kernels_portable, KERNEL_FUNCTIONS};
