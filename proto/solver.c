#include "proto/solver.h"

#include <stdlib.h>

uint64_t nbf_solver_memory(const nbf_layout *layout)
{
    /* The decoder's share: packets, a graph, and a dense system that grows with the square of K. */
    uint64_t k = layout->source_packets, size = layout->packet_size;
    uint64_t decoder = layout->profile == NBFEC_PROFILE_PAPER ? k * (6 * size + 2048)
                                                              : k * (2 * size + 768) + k * k / 16;
    return (k + nbf_ledger_max_repair(layout)) * size + decoder + NBF_MEBIBYTE / 4;
}

int nbf_solver_open(nbf_solver *solver, const nbf_layout *layout)
{
    *solver = (nbf_solver){
        .layout = *layout,
        .block = malloc(nbf_layout_block_size(layout)),
        .repair = malloc((size_t)nbf_ledger_max_repair(layout) * layout->packet_size),
    };
    if (!solver->block || !solver->repair)
        return NBFEC_ERROR_MEMORY;
    /* A stranger chooses the ids. A late joiner's, all from the tail, stay below 0.19 K. */
    nbfec_code_options options = {.profile = layout->profile,
                                  .max_inactive = layout->source_packets / 5 + 256};
    int result = nbfec_code_new(&solver->code, layout->source_packets, &options);
    if (result < 0)
        return result;
    return nbfec_decoder_new(&solver->decoder, solver->code, layout->packet_size);
}

void nbf_solver_close(nbf_solver *solver)
{
    nbfec_decoder_free(solver->decoder);
    nbfec_code_free(solver->code);
    free(solver->block);
    free(solver->repair);
    *solver = (nbf_solver){0};
}

int nbf_solver_fit(nbf_solver *solver, const nbf_layout *layout)
{
    if (solver->decoder && solver->layout.packet_size == layout->packet_size &&
        solver->layout.source_packets == layout->source_packets &&
        solver->layout.profile == layout->profile)
        return 0;
    nbf_solver_close(solver);
    return nbf_solver_open(solver, layout);
}

int nbf_solver_run(nbf_solver *solver, const nbf_holding *holding, nbf_solution *solution)
{
    size_t size = solver->layout.packet_size;
    uint32_t held = holding->source_count + holding->repair_count, used = 0;
    int result =
        nbfec_decoder_start(solver->decoder, solver->block, nbf_layout_block_size(&solver->layout));
    for (uint32_t i = 0;
         (result == NBFEC_NEED_MORE || result == NBFEC_ERROR_TOO_COSTLY) && i < held; i++) {
        bool source = i < holding->source_count;
        if (!source && holding->ids[i] == NBF_VACANT)
            continue;
        const uint8_t *packet = source ? solver->block + holding->ids[i] * size
                                       : solver->repair + (i - holding->source_count) * size;
        result = nbfec_decoder_add(solver->decoder, holding->ids[i], packet, size);
        used++;
    }
    if (result == NBFEC_ERROR_TOO_COSTLY)
        *solution = (nbf_solution){.needs = solver->layout.source_packets / 32 + 1};
    else if (result < 0)
        return result;
    else if (result == NBFEC_DONE)
        *solution = (nbf_solution){.overhead = used - solver->layout.source_packets};
    else
        *solution = (nbf_solution){.needs = (uint32_t)nbfec_decoder_needs(solver->decoder)};
    return 0;
}
