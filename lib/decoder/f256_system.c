#include "lib/decoder/f256_system.h"

#include "lib/field/f256.h"
#include "lib/support/bits.h"

#include <string.h>

bool nbf_f256_system_start(nbf_f256_system *system, uint32_t unknowns, uint32_t attachment,
                           nbf_pool *pool)
{
    system->unknowns = unknowns;
    system->rank = 0;
    system->width = nbf_round_up((size_t)unknowns + attachment, NBF_LINE);
    if (!NBF_RESERVE(pool, system->matrix, (uint64_t)unknowns * system->width) ||
        !NBF_RESERVE(pool, system->rows, unknowns) ||
        !NBF_RESERVE(pool, system->pivots, unknowns) ||
        !NBF_RESERVE(pool, system->factors, unknowns))
        return false;
    for (uint32_t row = 0; row < unknowns; row++)
        system->rows[row] = system->matrix + row * system->width;
    return true;
}

uint8_t *nbf_f256_system_draft(nbf_f256_system *system)
{
    return memset(system->rows[system->rank], 0, system->width);
}

bool nbf_f256_system_add(nbf_f256_system *system, const nbf_kernels *kernels)
{
    uint32_t rank = system->rank;
    uint8_t *const *rows = system->rows;
    const uint8_t *const *old = (const uint8_t *const *)rows;
    const uint8_t *row = rows[rank];
    uint8_t *factors = system->factors;

    for (uint32_t i = 0; i < rank; i++)
        factors[i] = row[system->pivots[i]];
    kernels->multiply(&(nbf_product){rows + rank, old + rank, 1, old, rank, factors, 0},
                      system->width);

    uint32_t pivot = 0;
    while (pivot < system->unknowns && row[pivot] == 0)
        pivot++;
    if (pivot == system->unknowns || system->probing)
        return pivot < system->unknowns;

    const uint8_t *inverse = &nbf_f256_inverses[row[pivot]];
    kernels->multiply(&(nbf_product){rows + rank, NULL, 1, old + rank, 1, inverse, 0},
                      system->width);
    for (uint32_t i = 0; i < rank; i++)
        factors[i] = rows[i][pivot];
    kernels->multiply(&(nbf_product){rows, old, rank, old + rank, 1, factors, 1}, system->width);
    system->pivots[system->rank++] = pivot;
    return true;
}

nbf_product nbf_f256_system_solution(const nbf_f256_system *system, uint8_t *const *out,
                                     const uint8_t *const *in, size_t in_count)
{
    return (nbf_product){.out = out,
                         .rows = system->unknowns,
                         .in = in,
                         .columns = in_count,
                         .factors = system->matrix + system->unknowns,
                         .factor_stride = system->width};
}
