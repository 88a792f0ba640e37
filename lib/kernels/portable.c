/* Plain C, eight bytes at a time. */
#include <stdint.h>

typedef uint64_t vector;
#include "lib/kernels/words.h"

#define SUM_TILE 8
#define CHAIN_TILE 2
#define PRODUCT_TILE 8
#define PRODUCT_ROWS 1
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_portable = {"portable", .narrower = &nbf_kernels_byte,
                                          KERNEL_FUNCTIONS};
