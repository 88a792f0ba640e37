/* Gauss-Jordan elimination over F256, one equation at a time.
 *
 * A row is a factor for each unknown, followed by an attachment that the caller
 * defines and that undergoes the same row operations. At full rank, row i says
 * that unknown pivots[i] equals its attachment. */
#ifndef NBF_F256_SYSTEM_H
#define NBF_F256_SYSTEM_H

#include "lib/kernels/kernels.h"
#include "lib/support/pool.h"

typedef struct {
    uint32_t unknowns;
    uint32_t rank;
    size_t width;
    uint8_t *matrix;
    uint8_t **rows;
    uint32_t *pivots;
    uint8_t *factors;
    bool probing; /* add then gives its answer, but keeps nothing */
} nbf_f256_system;

/* Returns false if memory is short. Nothing is allocated afterwards. */
bool nbf_f256_system_start(nbf_f256_system *system, uint32_t unknowns, uint32_t attachment,
                           nbf_pool *pool);

/* A zeroed row for the caller to fill. The rank is not yet full. */
uint8_t *nbf_f256_system_draft(nbf_f256_system *system);

/* Takes the drafted row, and returns whether it raised the rank. */
bool nbf_f256_system_add(nbf_f256_system *system, const nbf_kernels *kernels);

static inline uint32_t nbf_f256_system_lacks(const nbf_f256_system *system)
{
    return system->unknowns - system->rank;
}

/* The product that gives out[i] = unknown pivots[i], if attachments are factors on in[]. */
nbf_product nbf_f256_system_solution(const nbf_f256_system *system, uint8_t *const *out,
                                     const uint8_t *const *in, size_t in_count);

#endif
