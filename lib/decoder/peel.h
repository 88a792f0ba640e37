/* Peeling, which is the paper's iterative decoder, and inactivation where it stalls.
 *
 * It works on indices, and records a program for the kernels. The first pass
 * of the program gives each slot its value as if all inactive bits were zero.
 * The second pass gives what the inactive bits add to it.
 *
 * The slots are the graph's syndromes, which solved bits overwrite; then 16 for
 * each hidden symbol, by mask; then the bits that were inactivated. */
#ifndef NBF_PEEL_H
#define NBF_PEEL_H

#include "lib/decoder/graph.h"

typedef struct {
    /* Rows for the hidden symbols' extended bits, then for the solved bits, then for the
     * binary checks that solved nothing. Those must sum to zero: they are the dense system. */
    uint32_t *program;
    size_t solved_start;
    size_t residual_start;
    size_t length;
    uint32_t *residual_slots;
    uint32_t residual_count;

    /* The dense system's columns are the hidden planes, then the inactivated bits. */
    uint32_t hidden_planes;
    uint32_t column_count;
    uint32_t hidden_slot;
    uint32_t slot_count;

    uint32_t *ready; /* checks that may solve a bit */
    uint32_t ready_count;
    bool counts_spill; /* noted by the iterative decoder alone, which must miss nothing */
} nbf_peeling;

/* Resolves every node of the graph. Returns 0, NBFEC_ERROR_MEMORY or NBFEC_ERROR_TOO_COSTLY. */
int nbf_peel(nbf_peeling *peeling, nbf_graph *graph, const nbfec_code *code, nbf_pool *pool);

/* The iterative decoder alone, for a graph without hidden symbols. It has one column, always
 * zero, which is the difference of every bit that it learns from a late packet. Those that
 * return false ran short of memory, and may be called again. */
bool nbf_iterate_start(nbf_peeling *peeling, nbf_graph *graph, nbf_pool *pool);
void nbf_iterate_learn(nbf_peeling *peeling, nbf_graph *graph, nbf_term term);
bool nbf_iterate(nbf_peeling *peeling, nbf_graph *graph, nbf_pool *pool);

static inline uint32_t nbf_hidden_slot(const nbf_peeling *peeling, uint32_t hidden, unsigned mask)
{
    return peeling->hidden_slot + 16 * hidden + mask;
}

static inline uint32_t nbf_column_slot(const nbf_peeling *peeling, uint32_t column)
{
    return column < peeling->hidden_planes
               ? nbf_hidden_slot(peeling, column / NBF_PLANES, 1U << column % NBF_PLANES)
               : peeling->hidden_slot + 3 * peeling->hidden_planes + column;
}

#endif
