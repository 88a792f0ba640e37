#include "daemon/relaying/clients.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "daemon/support/report.h"
#include "proto/numbers.h"

enum {
    CLIENTS_WITH_LARGE_BUFFERS = 16
};
/* When the table is full, a client that has been idle this long gives up its place. */
#define SHORT_PATIENCE NBF_SECOND

bool nbf_clients_open(nbf_clients *clients)
{
    TAILQ_INIT(&clients->by_age);
    /* The usual soft limit is 1024 descriptors. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    nbf_problem problem;
    int probe = nbf_socket_towards(&clients->ends->destination, &clients->ends->sending, &problem);
    if (probe < 0)
        nbf_loop_fail(clients->loop, &problem);
    else
        close(probe);
    return probe >= 0;
}

static void add_counts(nbf_client_counts *counts, nbf_udp *udp)
{
    counts->sent += nbf_udp_count(udp)->sent;
    counts->refused += nbf_udp_count(udp)->refused;
    counts->overflow += nbf_udp_overflow(udp);
}

/* Forgets the client that has been idle longest, if that is long enough. */
static bool forget_oldest(nbf_clients *clients, uint64_t patience, uint64_t now)
{
    nbf_client *client = TAILQ_FIRST(&clients->by_age);
    for (; client && client->active + patience <= now; client = TAILQ_NEXT(client, by_age)) {
        if (client->held || !nbf_udp_is_flushed(client->udp))
            continue;
        add_counts(&clients->of_forgotten, client->udp);
        nbf_udp_close(client->udp);
        LIST_REMOVE(client, neighbours);
        TAILQ_REMOVE(&clients->by_age, client, by_age);
        clients->count--;
        free(client);
        return true;
    }
    return false;
}

void nbf_clients_expire(nbf_clients *clients, uint64_t now)
{
    while (clients->patience && forget_oldest(clients, clients->patience, now))
        continue;
}

static nbf_client *open_client(nbf_clients *clients, uint64_t now, nbf_problem *problem)
{
    if (clients->count == clients->most && !forget_oldest(clients, SHORT_PATIENCE, now)) {
        nbf_problem_set(problem, "%u are active, the limit of --clients", clients->most);
        return NULL;
    }
    nbf_client *client = calloc(1, sizeof *client);
    if (!client) {
        nbf_problem_set(problem, "out of memory");
        return NULL;
    }
    nbf_socket_options options = clients->ends->sending;
    options.frugal = clients->count >= CLIENTS_WITH_LARGE_BUFFERS;
    nbf_udp_callbacks callbacks = clients->callbacks;
    callbacks.context = client;
    client->udp = nbf_udp_try_towards(clients->loop, &clients->ends->destination, &options,
                                      callbacks, problem);
    if (client->udp)
        return client;
    free(client);
    /* If descriptors ran out, this makes room for the next try. */
    forget_oldest(clients, SHORT_PATIENCE, now);
    return NULL;
}

static size_t bucket_of(const nbf_address *address)
{
    uint32_t key =
        nbf_address_is_v6(address)
            ? ntohs(address->v6.sin6_port) + 31 * ntohl(address->v6.sin6_addr.s6_addr32[3])
            : ntohs(address->v4.sin_port) + 31 * ntohl(address->v4.sin_addr.s_addr);
    return key % NBF_CLIENT_BUCKETS;
}

static nbf_client *add(nbf_clients *clients, const nbf_incoming *datagram, uint64_t now)
{
    nbf_problem problem;
    nbf_client *client = open_client(clients, now, &problem);
    if (!client) {
        if (!clients->warned)
            nbf_warn("turning away new clients, such as %s: %s",
                     nbf_address_text(datagram->from).text, problem.text);
        clients->warned = true;
        return NULL;
    }
    client->table = clients;
    client->address = *datagram->from;
    client->sent_to = *nbf_inbox_sent_to(datagram);
    client->active = now;
    LIST_INSERT_HEAD(&clients->buckets[bucket_of(datagram->from)], client, neighbours);
    TAILQ_INSERT_TAIL(&clients->by_age, client, by_age);
    clients->count++;
    clients->opened++;
    return client;
}

void nbf_client_touch(nbf_client *client, uint64_t now)
{
    client->active = now;
    TAILQ_REMOVE(&client->table->by_age, client, by_age);
    TAILQ_INSERT_TAIL(&client->table->by_age, client, by_age);
}

nbf_client *nbf_clients_find(nbf_clients *clients, const nbf_incoming *datagram, uint64_t now)
{
    nbf_client *client = LIST_FIRST(&clients->buckets[bucket_of(datagram->from)]);
    for (; client; client = LIST_NEXT(client, neighbours)) {
        if (nbf_address_equal(&client->address, datagram->from) &&
            nbf_address_equal(&client->sent_to, nbf_inbox_sent_to(datagram))) {
            nbf_client_touch(client, now);
            return client;
        }
    }
    return add(clients, datagram, now);
}

nbf_client_counts nbf_clients_count(const nbf_clients *clients)
{
    nbf_client_counts counts = clients->of_forgotten;
    for (nbf_client *client = TAILQ_FIRST(&clients->by_age); client;
         client = TAILQ_NEXT(client, by_age))
        add_counts(&counts, client->udp);
    return counts;
}

void nbf_clients_release(nbf_clients *clients)
{
    for (nbf_client *client = TAILQ_FIRST(&clients->by_age), *next; client; client = next) {
        next = TAILQ_NEXT(client, by_age);
        nbf_udp_free(client->udp);
        free(client);
    }
}
