/* Those who send to a link. Each has a socket of its own towards the destination, which is how a
 * reply finds its way back. The loop's thread only. */
#ifndef NBF_DAEMON_RELAYING_CLIENTS_H
#define NBF_DAEMON_RELAYING_CLIENTS_H

#include <sys/queue.h>

#include "daemon/net/ends.h"
#include "daemon/net/udp.h"

#define NBF_CLIENT_BUCKETS 4096

typedef struct nbf_clients nbf_clients;

typedef struct nbf_client {
    nbf_clients *table;
    nbf_address address, sent_to; /* its own, and ours */
    nbf_address followed;         /* where it sends, unless AF_UNSPEC: then to the destination */
    nbf_udp *udp;
    uint64_t active; /* when it last was */
    uint64_t held;   /* datagrams that refer to it; it is not forgotten while there are any */
    LIST_ENTRY(nbf_client) neighbours;
    TAILQ_ENTRY(nbf_client) by_age;
} nbf_client;

/* Of the clients' sockets. */
typedef struct {
    uint64_t sent, refused, overflow;
} nbf_client_counts;

/* Fill in the first group of fields, zero the rest, and call nbf_clients_open. */
struct nbf_clients {
    nbf_loop *loop;
    const nbf_ends *ends;
    nbf_udp_callbacks callbacks; /* these get the nbf_client as their context, not this one */
    uint32_t most;
    uint64_t patience; /* with an idle client; 0 is endless */

    uint32_t count;
    uint64_t opened;
    bool warned;
    nbf_client_counts of_forgotten;
    LIST_HEAD(, nbf_client) buckets[NBF_CLIENT_BUCKETS];
    TAILQ_HEAD(, nbf_client) by_age;
};

/* Returns false after failing the loop, if no route leads to the destination. */
bool nbf_clients_open(nbf_clients *clients);

/* The sender of a datagram, which is added if it is new, and is then active. NULL if there is no
 * room for it. */
nbf_client *nbf_clients_find(nbf_clients *clients, const nbf_incoming *datagram, uint64_t now);

void nbf_client_touch(nbf_client *client, uint64_t now);

/* Forgets those that have been idle for too long. */
void nbf_clients_expire(nbf_clients *clients, uint64_t now);

nbf_client_counts nbf_clients_count(const nbf_clients *clients);

/* Only once the loop has run. */
void nbf_clients_release(nbf_clients *clients);

#endif
