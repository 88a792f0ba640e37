/* The hidden file in which a transfer is put together, and its journal. The file is the ledger's
 * array of slots, so the contents are in place from the start, and cutting off the rest makes the
 * received file. One thread at a time; every call blocks. */
#ifndef NBF_DAEMON_RECEIVING_PARTIAL_H
#define NBF_DAEMON_RECEIVING_PARTIAL_H

#include "daemon/receiving/assembly.h"
#include "daemon/receiving/batch.h"
#include "daemon/receiving/claim.h"
#include "proto/solver.h"

/* Fill the first two fields, and leave the rest zero. Close the claim when done. */
typedef struct {
    uint64_t transfer;
    nbf_layout layout;
    nbf_claim claim;
    nbf_assembly assembly;
    uint64_t records;   /* in the journal */
    uint64_t inherited; /* of those, from earlier runs */
    uint64_t recalled;  /* of those, looked at so far */
} nbf_partial;

/* Takes up what an earlier run left, if anything. Fails if the disk has no room for the rest.
 * Borrows the folder. */
bool nbf_partial_open(nbf_partial *partial, const nbf_folder *folder, nbf_problem *problem);

/* Looks at the next inherited records, and leaves the places of the intact packets in the batch. */
void nbf_partial_recall(nbf_partial *partial, nbf_batch *batch);

/* Empties the batch into the file. */
bool nbf_partial_write(nbf_partial *partial, nbf_batch *batch, nbf_problem *problem);

/* Rebuilds a block in the file from packets that have been written, if they suffice. */
bool nbf_partial_solve(nbf_partial *partial, nbf_solver *solver, const nbf_holding *holding,
                       nbf_solution *solution, nbf_problem *problem);

#endif
