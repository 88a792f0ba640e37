/* Makes repair packets ahead of need, on a worker, and keeps them until they are sent.
 *
 * Packets leave row by row but are made block by block. So a pass reads every block once, and
 * makes a range of rows. The spool holds two passes. The first pass also scans the source, so
 * there is one even when no repair is sent. */
#ifndef NBF_DAEMON_SENDING_SPOOL_H
#define NBF_DAEMON_SENDING_SPOOL_H

#include "daemon/loop/loop.h"
#include "daemon/sending/buffering.h"
#include "daemon/sending/source.h"

typedef struct nbf_spool nbf_spool;

/* Starts on the rows from K up to rows. passed is called on the loop after each pass. Borrows
 * the source. Returns NULL if it cannot. */
nbf_spool *nbf_spool_new(nbf_loop *loop, nbf_source *source, uint64_t rows, nbf_buffering buffering,
                         void (*passed)(void *context), void *context, nbf_problem *problem);

/* Only once the loop has run. Accepts NULL. */
void nbf_spool_free(nbf_spool *spool);

/* Whether the source has been scanned. */
bool nbf_spool_scanned(const nbf_spool *spool);

/* How many rows, from this repair row on, one read can have now. */
uint32_t nbf_spool_available(const nbf_spool *spool, uint64_t row);

/* Reads available rows of one block. Unlike the other calls, this one is for a worker. */
bool nbf_spool_read(const nbf_spool *spool, uint8_t *packets, uint32_t block, uint64_t row,
                    uint32_t rows, nbf_problem *problem);

/* The rows before this one will not be read again. */
void nbf_spool_release(nbf_spool *spool, uint64_t row);

#endif
