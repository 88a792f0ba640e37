/* Keeps a sender supplied with stripes: while one is sent, a worker reads the next, from the
 * source or from the spool. The loop's thread only. */
#ifndef NBF_DAEMON_SENDING_FEED_H
#define NBF_DAEMON_SENDING_FEED_H

#include "daemon/loop/loop.h"
#include "daemon/sending/buffering.h"
#include "daemon/sending/source.h"

typedef struct nbf_feed nbf_feed;

/* Starts on the rows of a sender that has sent none. loaded is called whenever more has been read.
 * Borrows the source. Returns NULL after failing the loop. */
nbf_feed *nbf_feed_new(nbf_loop *loop, nbf_source *source, const nbf_sender *sender,
                       nbf_buffering buffering, void (*loaded)(void *context), void *context);

/* Only once the loop has run. Accepts NULL. */
void nbf_feed_free(nbf_feed *feed);

/* The stripe that holds the sender's next packet, or NULL until that is loaded. It is lent until
 * the next call. */
const nbf_stripe *nbf_feed_stripe(nbf_feed *feed, const nbf_sender *sender);

/* Whether the source has been scanned, so that its digest is known. */
bool nbf_feed_scanned(const nbf_feed *feed);

#endif
