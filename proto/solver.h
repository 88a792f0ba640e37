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

/* A bound on what a solver allocates for packets that were not chosen to be slow. */
uint64_t nbf_solver_memory(const nbf_layout *layout);

/* Close the solver even if this fails. A solver of zeros may be closed too. */
int nbf_solver_open(nbf_solver *solver, const nbf_layout *layout);
void nbf_solver_close(nbf_solver *solver);

/* Opens a solver anew, unless it already suits the blocks of this layout. */
int nbf_solver_fit(nbf_solver *solver, const nbf_layout *layout);

/* If solution->needs comes back 0, solver->block holds the whole block. */
int nbf_solver_run(nbf_solver *solver, const nbf_holding *holding, nbf_solution *solution);

#endif
