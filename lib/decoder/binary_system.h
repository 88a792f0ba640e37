/* Gauss-Jordan elimination over F2, a panel of columns at a time, recorded so that
 * it can be replayed on payloads. A row is a slot, and column c is bit c % 8 of
 * its byte c / 8. */
#ifndef NBF_BINARY_SYSTEM_H
#define NBF_BINARY_SYSTEM_H

#include "lib/kernels/kernels.h"
#include "lib/support/pool.h"

typedef struct {
    uint32_t *rows; /* slots, borrowed; elimination moves the `rank` pivot rows to the front */
    uint32_t row_count;
    uint32_t column_count;

    uint32_t rank;
    uint32_t *columns; /* each pivot row's column, then the free columns */

    uint32_t panel_count;
    uint8_t *panel_ranks;
    uint32_t *masks; /* [panel][row]: which of the panel's pivot rows were added to the row */
} nbf_binary_system;

static inline unsigned nbf_row_bit(const uint8_t *row, uint32_t column)
{
    return row[column / 8] >> column % 8 & 1;
}

/* The caller has set the first three fields. Returns false if memory is short. */
bool nbf_binary_eliminate(nbf_binary_system *system, const nbf_slots *bits,
                          const nbf_kernels *kernels, nbf_pool *pool);

/* Does to the pivot rows' payloads what was done to their bits. */
void nbf_binary_replay(const nbf_binary_system *system, const nbf_slots *payloads,
                       const nbf_kernels *kernels);

#endif
