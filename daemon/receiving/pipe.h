/* The output side of one incoming pipe. One worker solves and verifies a segment while another
 * writes those before it, to standard output or a file. The loop's thread only. */
#ifndef NBF_DAEMON_RECEIVING_PIPE_H
#define NBF_DAEMON_RECEIVING_PIPE_H

#include "daemon/receiving/intake.h"

typedef struct nbf_pipe nbf_pipe;

/* Borrows all three, and keeps result and transfer->working up to date. Returns NULL if memory
 * runs out. */
nbf_pipe *nbf_pipe_new(nbf_intake *intake, nbf_transfer *transfer, nbf_result *result);

/* Discards an unfinished file. Not while it is working, unless the loop has run. */
void nbf_pipe_free(nbf_pipe *self);

/* Starts the jobs that are due. Call it after packets have come, and after any job. */
void nbf_pipe_advance(nbf_pipe *self);

#endif
