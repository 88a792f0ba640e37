/* The file that takes a link's record. Each call may block. The loop's thread only. */
#ifndef NBF_DAEMON_RELAYING_RECORDER_H
#define NBF_DAEMON_RELAYING_RECORDER_H

#include <stdio.h>

#include "daemon/support/text.h"
#include "lib/analysis/fates.h"

/* Start from {0}, which records nothing. */
typedef struct {
    const char *path;
    FILE *file;
    uint64_t rows, size;
    int error; /* the errno of the first failure */
} nbf_recorder;

/* Borrows the path, which may be NULL. What the file holds stays until nbf_recorder_begin. */
bool nbf_recorder_open(nbf_recorder *recorder, const char *path, nbf_problem *problem);

/* Whether the path, which may be NULL or "-" for standard input, leads to the same regular file. */
bool nbf_recorder_writes_to(const nbf_recorder *recorder, const char *path);

/* The next flush tells whether these failed. */
void nbf_recorder_begin(nbf_recorder *recorder);
void nbf_recorder_add(nbf_recorder *recorder, uint64_t time, size_t size, const nbf_fate *fate);

bool nbf_recorder_flush(nbf_recorder *recorder, nbf_problem *problem);
bool nbf_recorder_close(nbf_recorder *recorder, nbf_problem *problem);

#endif
