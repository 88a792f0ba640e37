/* A sparse matrix over F16, by rows, that multiplies a word of symbols. */
#ifndef NBF_MATRIX_H
#define NBF_MATRIX_H

#include "lib/kernels/kernels.h"

/* The far end of an edge, times 16, plus its label. */
typedef uint32_t nbf_edge;

typedef struct {
    uint32_t row_count;
    uint32_t *first_edge; /* of each row, and one more */
    nbf_edge *edges;
    uint16_t *targets; /* where each row's sum goes; NULL for the row's own number */
} nbf_matrix;

/* Row by row, sums a strip of the planes into the four slots from 4 · target on. A row may
 * read what earlier ones wrote. */
void nbf_matrix_apply(const nbf_matrix *matrix, const nbf_kernels *kernels,
                      const uint8_t *const *planes, size_t offset, const nbf_slots *out);

#endif
