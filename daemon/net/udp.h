/* A UDP socket on the event loop. It receives and sends in batches, rides out passing errors, and
 * tells the user about both kinds of trouble without flooding the log. The loop's thread only. */
#ifndef NBF_DAEMON_NET_UDP_H
#define NBF_DAEMON_NET_UDP_H

#include "daemon/loop/loop.h"
#include "daemon/net/inbox.h"
#include "daemon/net/socket.h"

/* The most datagrams in one call of received. */
#define NBF_UDP_BATCH 64

typedef struct nbf_udp nbf_udp;

typedef struct {
    /* The datagrams are lent for the call. If this is NULL, the socket is never read. */
    void (*received)(void *context, const nbf_incoming *datagrams, size_t count);
    /* The outbox has been emptied after nbf_udp_flush returned false, or after nbf_udp_notify.
     * May be NULL. */
    void (*drained)(void *context);
    void *context;
} nbf_udp_callbacks;

typedef struct {
    uint64_t sent;
    uint64_t refused; /* dropped because the system would not send them */
    int error;        /* the errno of the last of those */
} nbf_udp_counts;

/* Each returns NULL after failing the loop. Either kind can both send and receive, but one that
 * listens to a group gets no unicast. Listening announces the address that it got. */
nbf_udp *nbf_udp_listen(nbf_loop *loop, const nbf_address *address,
                        const nbf_socket_options *options, nbf_udp_callbacks callbacks);
nbf_udp *nbf_udp_towards(nbf_loop *loop, const nbf_address *destination,
                         const nbf_socket_options *options, nbf_udp_callbacks callbacks);

/* The same, for a socket that a command can do without: a failure is only returned. */
nbf_udp *nbf_udp_try_towards(nbf_loop *loop, const nbf_address *destination,
                             const nbf_socket_options *options, nbf_udp_callbacks callbacks,
                             nbf_problem *problem);

/* Only once the loop has run. Accepts NULL. */
void nbf_udp_free(nbf_udp *udp);

/* Instead, while the loop runs and is not stopping, and from none of this socket's own callbacks.
 * No callback follows, and what the outbox holds is dropped. */
void nbf_udp_close(nbf_udp *udp);

/* While paused, datagrams wait in the system's buffer. */
void nbf_udp_pause(nbf_udp *udp, bool paused);

/* Where a millisecond does not matter: lets datagrams gather for that long, if the socket's buffer
 * is large, since waking for each one costs more than reading it. */
void nbf_udp_gather(nbf_udp *udp);

/* While the network is down, datagrams are dropped. With this they wait in the outbox instead,
 * and the loop fails if that lasts longer than patience nanoseconds. */
void nbf_udp_wait_out_errors(nbf_udp *udp, uint64_t patience);

/* Room for a datagram of up to size bytes in the outbox, or NULL while that is full. Commit
 * what was written there to have it sent by the next flush: to the socket's destination, or to
 * any other of its family. */
uint8_t *nbf_udp_reserve(nbf_udp *udp, size_t size);
void nbf_udp_commit(nbf_udp *udp, size_t size);
void nbf_udp_commit_to(nbf_udp *udp, size_t size, const nbf_address *destination);

/* The same, from the address that nbf_inbox_sent_to gave. */
void nbf_udp_commit_reply(nbf_udp *udp, size_t size, const nbf_address *destination,
                          const nbf_address *source);

bool nbf_udp_is_flushed(const nbf_udp *udp);

/* Returns true if the outbox is now empty. If not, the rest follows by itself. With a whole_size,
 * a datagram that is too large for the path fails the loop. */
bool nbf_udp_flush(nbf_udp *udp);

/* Asks for a call of drained, once the loop has served its other handles. */
void nbf_udp_notify(nbf_udp *udp);

const nbf_udp_counts *nbf_udp_count(const nbf_udp *udp);

/* How many datagrams reached this host, but found the socket's buffer full. As that count grows,
 * this also tells the user, with the remedy: call it at each tick. */
uint64_t nbf_udp_overflow(nbf_udp *udp);

#endif
