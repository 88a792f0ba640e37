/* The hidden file in which a transfer is put together. It is the ledger's array of slots, so
 * the contents are in place from the start, and cutting off the rest makes the received file.
 * One thread at a time; every call blocks. */
#ifndef NBF_DAEMON_RECEIVING_PARTIAL_H
#define NBF_DAEMON_RECEIVING_PARTIAL_H

#include "daemon/receiving/batch.h"
#include "daemon/receiving/publish.h"
#include "proto/solver.h"

typedef struct {
    const nbf_folder *folder;
    nbf_layout layout;
    char name[64];
    int file; /* -1 before the first write, and once published */
    nbf_solver solver;
} nbf_partial;

/* Borrows the folder. This alone does not block. */
void nbf_partial_init(nbf_partial *partial, const nbf_folder *folder, uint64_t transfer,
                      const nbf_layout *layout);

/* Removes the file, unless it was published. */
void nbf_partial_close(nbf_partial *partial);

/* Empties the batch into the file. */
bool nbf_partial_write(nbf_partial *partial, nbf_batch *batch, nbf_problem *problem);

/* Rebuilds a block in the file from packets that have been written, if they suffice. */
bool nbf_partial_solve(nbf_partial *partial, const nbf_holding *holding, nbf_solution *solution,
                       nbf_problem *problem);

/* Checks a complete bundle's digests, gets the file onto the disk, and only then gives it its
 * name, in place of any file that had it. */
bool nbf_partial_publish(nbf_partial *partial, nbf_delivery *delivery, nbf_problem *problem);

#endif
