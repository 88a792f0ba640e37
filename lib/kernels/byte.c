/* Plain C, a byte at a time, for packets that are shorter than any vector. */
#include <stdint.h>

typedef uint8_t vector;
#include "lib/kernels/words.h"

#define SUM_TILE 1
#define CHAIN_TILE 1
#define PRODUCT_TILE 1
#define PRODUCT_ROWS 1
#include "lib/kernels/template.h"

const nbf_kernels nbf_kernels_byte = {"byte", KERNEL_FUNCTIONS};
