#include "lib/code/matrix.h"

#include "lib/field/f16.h"
#include "lib/support/bits.h"

/* How many planes are summed at once. */
#define BATCH 64

void nbf_matrix_apply(const nbf_matrix *matrix, const nbf_kernels *kernels,
                      const uint8_t *const *planes, size_t offset, const nbf_slots *out)
{
    for (uint32_t row = 0; row < matrix->row_count; row++) {
        size_t target = matrix->targets ? matrix->targets[row] : row;
        for (unsigned p = 0; p < NBF_PLANES; p++) {
            uint8_t *sum = nbf_slot(out, NBF_PLANES * target + p);
            const uint8_t *sources[BATCH + NBF_PLANES];
            size_t count = 0;
            for (uint32_t i = matrix->first_edge[row]; i < matrix->first_edge[row + 1]; i++) {
                nbf_edge edge = matrix->edges[i];
                unsigned mask = nbf_f16_power(nbf_f16_add_exponents(p, edge & 15));
                for (; mask != 0; mask &= mask - 1)
                    sources[count++] =
                        planes[NBF_PLANES * (edge >> 4) + nbf_lowest_bit(mask)] + offset;
                if (count >= BATCH) {
                    kernels->sum(sum, sources, count, out->width);
                    sources[0] = sum;
                    count = 1;
                }
            }
            kernels->sum(sum, sources, count, out->width);
        }
    }
}
