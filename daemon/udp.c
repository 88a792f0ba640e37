#include "daemon/udp.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/report.h"

enum {
    LARGEST_DATAGRAM = 65536,
    OUTBOX_SIZE = 4 * LARGEST_DATAGRAM,
    RECEIVE_BUFFER_SIZE = 16 << 20,
    BATCHES_IN_A_TURN = 8, /* after which timers and workers get theirs */
};

struct nbf_udp {
    nbf_loop *loop;
    nbf_udp_callbacks callbacks;
    nbf_address destination;
    nbf_udp_counts counts;
    int socket;
    uv_poll_t poll;
    int events; /* that poll is watching */

    struct mmsghdr incoming[NBF_UDP_BATCH], outgoing[NBF_UDP_BATCH];
    struct iovec incoming_parts[NBF_UDP_BATCH], outgoing_parts[NBF_UDP_BATCH];
    unsigned queued, flushed;
    size_t outbox_used;
    uint8_t outbox[OUTBOX_SIZE];
    /* Only the pages that datagrams touch cost memory. The odd stride keeps their starts out
     * of each other's cache sets. */
    uint8_t inbox[NBF_UDP_BATCH][LARGEST_DATAGRAM + 1600];
};

static void on_poll(uv_poll_t *poll, int status, int events);

static void watch(nbf_udp *udp, int event, bool wanted)
{
    int events = wanted ? udp->events | event : udp->events & ~event;
    if (events != udp->events && !udp->loop->stopping)
        uv_poll_start(&udp->poll, events, on_poll);
    udp->events = events;
}

static void receive(nbf_udp *udp)
{
    for (int turn = 0; turn < BATCHES_IN_A_TURN; turn++) {
        if (!(udp->events & UV_READABLE) || udp->loop->stopping)
            return;
        int count = recvmmsg(udp->socket, udp->incoming, NBF_UDP_BATCH, 0, NULL);
        if (count <= 0)
            return;
        struct iovec datagrams[NBF_UDP_BATCH];
        for (int i = 0; i < count; i++)
            datagrams[i] = (struct iovec){udp->inbox[i], udp->incoming[i].msg_len};
        udp->callbacks.received(udp->callbacks.context, datagrams, (size_t)count);
        if (count < NBF_UDP_BATCH)
            return;
    }
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    nbf_udp *udp = poll->data;
    if (status < 0) {
        /* libuv stops watching a socket that has an error pending. Reading it clears it. */
        int error;
        getsockopt(udp->socket, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
        uv_poll_start(poll, udp->events, on_poll);
        return;
    }
    if (events & UV_READABLE)
        receive(udp);
    if (events & UV_WRITABLE && nbf_udp_flush(udp)) {
        watch(udp, UV_WRITABLE, false);
        if (udp->callbacks.drained)
            udp->callbacks.drained(udp->callbacks.context);
    }
}

static void fail(nbf_loop *loop, const char *action, const nbf_address *address, const char *cause)
{
    nbf_problem problem;
    nbf_problem_set(&problem, "cannot %s %s: %s", action, nbf_address_text(address).text, cause);
    nbf_loop_fail(loop, &problem);
}

/* Takes over the socket, which is -1 with errno set if it could not be made. */
static nbf_udp *adopt(nbf_loop *loop, int socket, nbf_udp_callbacks callbacks)
{
    if (socket < 0)
        return NULL;
    nbf_udp *udp = calloc(1, sizeof *udp);
    int error = udp ? uv_poll_init_socket(&loop->uv, &udp->poll, socket) : UV_ENOMEM;
    if (error) {
        close(socket);
        free(udp);
        errno = -error;
        return NULL;
    }
    udp->loop = loop;
    udp->callbacks = callbacks;
    udp->socket = socket;
    udp->poll.data = udp;
    for (size_t i = 0; i < NBF_UDP_BATCH; i++) {
        udp->incoming_parts[i] = (struct iovec){udp->inbox[i], LARGEST_DATAGRAM};
        udp->incoming[i].msg_hdr =
            (struct msghdr){.msg_iov = &udp->incoming_parts[i], .msg_iovlen = 1};
    }
    return udp;
}

static int open_socket(const nbf_address *address)
{
    return socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* Stores the address that was bound. Returns -1 with errno set on failure. */
static int open_bound_socket(nbf_address *address)
{
    int socket = open_socket(address), size = RECEIVE_BUFFER_SIZE;
    if (socket < 0)
        return -1;
    /* Without the privilege, the system grants what it allows. */
    if (setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) < 0)
        setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    if (bind(socket, &address->any, nbf_address_size(address)) == 0 &&
        getsockname(socket, &address->any, &(socklen_t){sizeof *address}) == 0)
        return socket;
    int error = errno;
    close(socket);
    errno = error;
    return -1;
}

nbf_udp *nbf_udp_listen(nbf_loop *loop, const nbf_address *address, nbf_udp_callbacks callbacks)
{
    if (nbf_address_is_multicast(address)) {
        fail(loop, "listen on", address, "joining a multicast group is not supported");
        return NULL;
    }
    nbf_address bound = *address;
    nbf_udp *udp = adopt(loop, open_bound_socket(&bound), callbacks);
    if (!udp) {
        fail(loop, "listen on", address, strerror(errno));
        return NULL;
    }
    watch(udp, UV_READABLE, true);
    nbf_say("listening on %s", nbf_address_text(&bound).text);
    nbf_event("listening", "{ss}", "address", nbf_address_text(&bound).text);
    return udp;
}

nbf_udp *nbf_udp_towards(nbf_loop *loop, const nbf_address *destination,
                         nbf_udp_callbacks callbacks)
{
    /* Left unconnected, so that it does not matter whether anyone listens yet. */
    nbf_udp *udp = adopt(loop, open_socket(destination), callbacks);
    if (udp)
        udp->destination = *destination;
    else
        fail(loop, "send to", destination, strerror(errno));
    return udp;
}

void nbf_udp_free(nbf_udp *udp)
{
    if (udp)
        close(udp->socket);
    free(udp);
}

void nbf_udp_pause(nbf_udp *udp, bool paused)
{
    watch(udp, UV_READABLE, !paused);
}

uint8_t *nbf_udp_reserve(nbf_udp *udp, size_t size)
{
    bool room = udp->queued < NBF_UDP_BATCH && size <= OUTBOX_SIZE - udp->outbox_used;
    return room ? udp->outbox + udp->outbox_used : NULL;
}

void nbf_udp_commit(nbf_udp *udp, size_t size)
{
    udp->outgoing_parts[udp->queued] = (struct iovec){udp->outbox + udp->outbox_used, size};
    udp->outgoing[udp->queued].msg_hdr = (struct msghdr){
        .msg_name = &udp->destination,
        .msg_namelen = nbf_address_size(&udp->destination),
        .msg_iov = &udp->outgoing_parts[udp->queued],
        .msg_iovlen = 1,
    };
    udp->queued++;
    udp->outbox_used += size;
}

bool nbf_udp_flush(nbf_udp *udp)
{
    while (udp->flushed < udp->queued) {
        int count =
            sendmmsg(udp->socket, udp->outgoing + udp->flushed, udp->queued - udp->flushed, 0);
        if (count > 0) {
            udp->flushed += (unsigned)count;
            udp->counts.sent += (unsigned)count;
        } else if (errno == EAGAIN || errno == EINTR) {
            nbf_udp_notify(udp);
            return false;
        } else {
            udp->counts.error = errno;
            udp->counts.refused++;
            udp->flushed++;
        }
    }
    udp->queued = udp->flushed = 0;
    udp->outbox_used = 0;
    return true;
}

void nbf_udp_notify(nbf_udp *udp)
{
    watch(udp, UV_WRITABLE, true);
}

const nbf_udp_counts *nbf_udp_count(const nbf_udp *udp)
{
    return &udp->counts;
}
