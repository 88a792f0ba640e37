/* The two hidden files of an unfinished transfer, locked against other receivers. One thread at a
 * time; every call blocks. */
#ifndef NBF_DAEMON_RECEIVING_CLAIM_H
#define NBF_DAEMON_RECEIVING_CLAIM_H

#include <uv.h>

#include "daemon/receiving/folder.h"

typedef struct {
    char text[64];
} nbf_claim_name;

/* Start from {0}. */
typedef struct {
    const nbf_folder *folder; /* NULL unless it is open */
    nbf_claim_name name, journal_name;
    int file, journal;
} nbf_claim;

/* Opens the first pair for this transfer that no other receiver holds, as it was left, or makes
 * one. Borrows the folder. */
bool nbf_claim_open(nbf_claim *claim, const nbf_folder *folder, uint64_t transfer,
                    nbf_problem *problem);

/* Removes the files unless they are to be kept. Freeing a large file takes long, so given a loop,
 * that is left to its workers. Accepts a claim that is not open. */
void nbf_claim_close(nbf_claim *claim, bool keep, uv_loop_t *loop);

/* Removes the pairs that nobody holds, and that have not changed for a day. Any thread. */
void nbf_claims_sweep(const nbf_folder *folder);

#endif
