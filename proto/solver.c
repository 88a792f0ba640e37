#include "proto/solver.h"

#include <stdlib.h>

int nbf_solver_open(nbf_solver *solver, const nbf_layout *layout)
{
    *solver = (nbf_solver){
        .layout = *layout,
        .block = malloc(nbf_layout_block_size(layout)),
        .repair = malloc((size_t)nbf_ledger_max_repair(layout) * layout->packet_size),
    };
    if (!solver->block || !solver->repair)
        return NBFEC_ERROR_MEMORY;
    int result = nbfec_code_new(&solver->code, layout->source_packets,
                                &(nbfec_code_options){.profile = layout->profile});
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
}

int nbf_solver_run(nbf_solver *solver, const nbf_holding *holding, nbf_solution *solution)
{
    size_t size = solver->layout.packet_size;
    uint32_t held = holding->source_count + holding->repair_count, used = 0;
    int result =
        nbfec_decoder_start(solver->decoder, solver->block, nbf_layout_block_size(&solver->layout));
    for (; result == NBFEC_NEED_MORE && used < held; used++) {
        const uint8_t *packet = used < holding->source_count
                                    ? solver->block + holding->ids[used] * size
                                    : solver->repair + (used - holding->source_count) * size;
        result = nbfec_decoder_add(solver->decoder, holding->ids[used], packet, size);
    }
    if (result < 0)
        return result;
    if (result == NBFEC_DONE)
        *solution = (nbf_solution){.overhead = used - solver->layout.source_packets};
    else
        *solution = (nbf_solution){.needs = (uint32_t)nbfec_decoder_needs(solver->decoder)};
    return 0;
}
