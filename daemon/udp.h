/* A non-blocking UDP socket that receives and sends in batches. The loop's thread only. */
#ifndef NBF_DAEMON_UDP_H
#define NBF_DAEMON_UDP_H

#include <sys/uio.h>

#include "daemon/address.h"
#include "daemon/loop.h"

/* The most datagrams in one call of received. */
#define NBF_UDP_BATCH 64

typedef struct nbf_udp nbf_udp;

typedef struct {
    /* The bytes are lent for the call. */
    void (*received)(void *context, const struct iovec *datagrams, size_t count);
    /* The outbox has been emptied after nbf_udp_flush found the socket full, or after
     * nbf_udp_notify. May be NULL. */
    void (*drained)(void *context);
    void *context;
} nbf_udp_callbacks;

typedef struct {
    uint64_t sent;
    uint64_t refused; /* dropped because the system would not send them */
    int error;        /* the errno of the last of those */
} nbf_udp_counts;

/* Each returns NULL after failing the loop. Listening announces the address that it got. */
nbf_udp *nbf_udp_listen(nbf_loop *loop, const nbf_address *address, nbf_udp_callbacks callbacks);
nbf_udp *nbf_udp_towards(nbf_loop *loop, const nbf_address *destination,
                         nbf_udp_callbacks callbacks);

/* Only once the loop has run. Accepts NULL. */
void nbf_udp_free(nbf_udp *udp);

/* While paused, datagrams wait in the system's buffer. */
void nbf_udp_pause(nbf_udp *udp, bool paused);

/* Room for a datagram of up to size bytes in the outbox, or NULL while that is full. Commit
 * what was written there to have it sent by the next flush. */
uint8_t *nbf_udp_reserve(nbf_udp *udp, size_t size);
void nbf_udp_commit(nbf_udp *udp, size_t size);

/* Returns true if the outbox is now empty. If not, the rest follows by itself. */
bool nbf_udp_flush(nbf_udp *udp);

/* Asks for a call of drained, once the loop has served its other handles. */
void nbf_udp_notify(nbf_udp *udp);

const nbf_udp_counts *nbf_udp_count(const nbf_udp *udp);

#endif
