/* Keeps a sender supplied with stripes: while one is sent, a worker reads the next, from the
 * source or from the spool. The loop's thread only. */
#ifndef NBF_DAEMON_SENDING_FEED_H
#define NBF_DAEMON_SENDING_FEED_H

#include "daemon/loop.h"
#include "daemon/sending/source.h"
#include "proto/sender.h"

typedef struct nbf_feed nbf_feed;

/* Starts on the rows from 0 up to rows. loaded is called whenever a stripe has been read.
 * Borrows the source. Returns NULL after failing the loop. */
nbf_feed *nbf_feed_new(nbf_loop *loop, nbf_source *source, uint32_t rows,
                       void (*loaded)(void *context), void *context);

/* Only once the loop has run. Accepts NULL. */
void nbf_feed_free(nbf_feed *feed);

/* The stripe that holds row, or NULL until it is loaded. It is lent until the next call. Ask
 * for every row, in order. */
const nbf_stripe *nbf_feed_stripe(nbf_feed *feed, uint32_t row);

#endif
