/* Rebuilds blocks, one after another, from the packets that a ledger says are held. One thread
 * at a time, which need not be the ledger's. Results are 0 or an nbfec_error. */
#ifndef NBF_PROTO_SOLVER_H
#define NBF_PROTO_SOLVER_H

#include <nbfec/nbfec.h>

#include "proto/ledger.h"

typedef struct {
    nbf_layout layout;
    nbfec_code *code;
    nbfec_decoder *decoder;
    uint8_t *block;  /* for the caller to fill from the block's slots */
    uint8_t *repair; /* and from its repair slots */
} nbf_solver;

/* Close the solver even if this fails. A solver of zeros may be closed too. */
int nbf_solver_open(nbf_solver *solver, const nbf_layout *layout);
void nbf_solver_close(nbf_solver *solver);

/* If solution->needs comes back 0, solver->block holds the whole block. */
int nbf_solver_run(nbf_solver *solver, const nbf_holding *holding, nbf_solution *solution);

#endif
