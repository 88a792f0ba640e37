#include "daemon/net/udp.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/net/outbox.h"
#include "daemon/support/report.h"
#include "proto/numbers.h"

enum {
    REPLY_SLOTS = 8,
    BATCHES_IN_A_TURN = 8, /* after which timers and workers get theirs */
    RETRY_MILLISECONDS = 50
};
#define WARNING_INTERVAL (60 * NBF_SECOND)

struct nbf_udp {
    nbf_loop *loop;
    nbf_udp_callbacks callbacks;
    nbf_socket_options options;
    nbf_address destination;
    nbf_udp_counts counts;
    int socket;
    nbf_inbox *inbox;
    nbf_outbox *outbox;

    uv_poll_t poll;
    int events;       /* that poll is watching */
    uv_idle_t resume; /* runs while the inbox holds what poll cannot know of */
    uv_timer_t retry, gathering;
    bool gathers, paused;
    uint64_t patience, down_since;
    uint64_t next_error_warning, next_overflow_warning, overflow_told;
    bool told_down;
    size_t closing; /* handles that the loop has yet to let go of */
};

static void on_poll(uv_poll_t *poll, int status, int events);
static void on_resume(uv_idle_t *idle);

static void watch(nbf_udp *udp, int event, bool wanted)
{
    int events = wanted ? udp->events | event : udp->events & ~event;
    if (events != udp->events && !udp->loop->stopping)
        uv_poll_start(&udp->poll, events, on_poll);
    udp->events = events;
}

static bool reading(const nbf_udp *udp)
{
    return udp->events & UV_READABLE && !udp->loop->stopping;
}

static void watch_inbox(nbf_udp *udp)
{
    if (reading(udp) && nbf_inbox_holds(udp->inbox))
        uv_idle_start(&udp->resume, on_resume);
    else
        uv_idle_stop(&udp->resume);
}

/* A group's source is filtered by the system as well, but a unicast one only here. */
static size_t keep_from(const nbf_address *source, nbf_incoming *datagrams, size_t count)
{
    if (source->any.sa_family == AF_UNSPEC)
        return count;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (nbf_address_same_host(datagrams[i].from, source))
            datagrams[kept++] = datagrams[i];
    return kept;
}

static void watch_input(nbf_udp *udp)
{
    watch(udp, UV_READABLE, !udp->paused && !uv_is_active((uv_handle_t *)&udp->gathering));
    watch_inbox(udp);
}

static void on_gathered(uv_timer_t *timer)
{
    watch_input(timer->data);
}

static void receive(nbf_udp *udp)
{
    bool emptied = false;
    for (int turn = 0; turn < BATCHES_IN_A_TURN && reading(udp) && !emptied; turn++) {
        nbf_incoming datagrams[NBF_UDP_BATCH];
        size_t count = nbf_inbox_take(udp->inbox, datagrams, NBF_UDP_BATCH);
        size_t kept = keep_from(&udp->options.source, datagrams, count);
        if (kept)
            udp->callbacks.received(udp->callbacks.context, datagrams, kept);
        emptied = count < (udp->gathers ? 1 : NBF_UDP_BATCH);
    }
    if (emptied && udp->gathers && !udp->loop->stopping)
        uv_timer_start(&udp->gathering, on_gathered, 1, 0);
    watch_input(udp);
}

static void on_resume(uv_idle_t *idle)
{
    receive(idle->data);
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
    if (events & UV_WRITABLE && !udp->loop->stopping && nbf_udp_flush(udp)) {
        watch(udp, UV_WRITABLE, false);
        if (udp->callbacks.drained)
            udp->callbacks.drained(udp->callbacks.context);
    }
}

/* Some drivers get offloads wrong without any error. */
static bool offload_allowed(void)
{
    const char *setting = getenv("NBFEC_OFFLOAD");
    return !setting || strcmp(setting, "0") != 0;
}

/* Takes over the socket, which is -1 if there is a problem already. */
static nbf_udp *adopt(nbf_loop *loop, int socket, unsigned slots, const nbf_socket_options *options,
                      nbf_udp_callbacks callbacks, nbf_problem *problem)
{
    if (socket < 0)
        return NULL;
    nbf_udp *udp = malloc(sizeof *udp);
    int error = UV_ENOMEM;
    if (udp) {
        *udp =
            (nbf_udp){.loop = loop, .callbacks = callbacks, .options = *options, .socket = socket};
        udp->inbox = nbf_inbox_new(socket, slots, offload_allowed());
        udp->outbox =
            (options->frugal ? nbf_outbox_new_small : nbf_outbox_new)(socket, offload_allowed());
        if (udp->inbox && udp->outbox)
            error = uv_poll_init_socket(&loop->uv, &udp->poll, socket);
    } else {
        close(socket);
    }
    if (error) {
        nbf_udp_free(udp);
        nbf_problem_set(problem, "cannot use a socket: %s", uv_strerror(error));
        return NULL;
    }
    uv_idle_init(&loop->uv, &udp->resume);
    uv_timer_init(&loop->uv, &udp->retry);
    uv_timer_init(&loop->uv, &udp->gathering);
    udp->poll.data = udp->resume.data = udp->retry.data = udp->gathering.data = udp;
    watch(udp, UV_READABLE, callbacks.received != NULL);
    return udp;
}

nbf_udp *nbf_udp_listen(nbf_loop *loop, const nbf_address *address,
                        const nbf_socket_options *options, nbf_udp_callbacks callbacks)
{
    nbf_problem problem;
    nbf_address bound = *address;
    nbf_udp *udp = adopt(loop, nbf_socket_listening(&bound, options, &problem), NBF_MAX_INBOX_SLOTS,
                         options, callbacks, &problem);
    if (!udp) {
        nbf_loop_fail(loop, &problem);
        return NULL;
    }
    nbf_say("listening on %s", nbf_address_text(&bound).text);
    nbf_event("listening", "{ss}", "address", nbf_address_text(&bound).text);
    return udp;
}

nbf_udp *nbf_udp_try_towards(nbf_loop *loop, const nbf_address *destination,
                             const nbf_socket_options *options, nbf_udp_callbacks callbacks,
                             nbf_problem *problem)
{
    nbf_udp *udp = adopt(loop, nbf_socket_towards(destination, options, problem),
                         options->frugal ? 1 : REPLY_SLOTS, options, callbacks, problem);
    if (udp) {
        udp->destination = *destination;
        udp->options.source = (nbf_address){0};
    }
    return udp;
}

nbf_udp *nbf_udp_towards(nbf_loop *loop, const nbf_address *destination,
                         const nbf_socket_options *options, nbf_udp_callbacks callbacks)
{
    nbf_problem problem;
    nbf_udp *udp = nbf_udp_try_towards(loop, destination, options, callbacks, &problem);
    if (!udp)
        nbf_loop_fail(loop, &problem);
    return udp;
}

void nbf_udp_free(nbf_udp *udp)
{
    if (!udp)
        return;
    nbf_inbox_free(udp->inbox);
    nbf_outbox_free(udp->outbox);
    close(udp->socket);
    free(udp);
}

static void on_closed(uv_handle_t *handle)
{
    nbf_udp *udp = handle->data;
    if (--udp->closing == 0)
        nbf_udp_free(udp);
}

void nbf_udp_close(nbf_udp *udp)
{
    uv_handle_t *handles[] = {(uv_handle_t *)&udp->poll, (uv_handle_t *)&udp->resume,
                              (uv_handle_t *)&udp->retry, (uv_handle_t *)&udp->gathering};
    for (; udp->closing < sizeof handles / sizeof(uv_handle_t *); udp->closing++)
        uv_close(handles[udp->closing], on_closed);
}

void nbf_udp_pause(nbf_udp *udp, bool paused)
{
    udp->paused = paused;
    watch_input(udp);
}

void nbf_udp_gather(nbf_udp *udp)
{
    udp->gathers = !nbf_socket_buffer_is_short(udp->socket);
}

void nbf_udp_wait_out_errors(nbf_udp *udp, uint64_t patience)
{
    udp->patience = patience;
}

uint8_t *nbf_udp_reserve(nbf_udp *udp, size_t size)
{
    return nbf_outbox_reserve(udp->outbox, size);
}

void nbf_udp_commit(nbf_udp *udp, size_t size)
{
    nbf_outbox_commit(udp->outbox, size, &udp->destination);
}

void nbf_udp_commit_to(nbf_udp *udp, size_t size, const nbf_address *destination)
{
    nbf_outbox_commit(udp->outbox, size, destination);
}

void nbf_udp_commit_reply(nbf_udp *udp, size_t size, const nbf_address *destination,
                          const nbf_address *source)
{
    nbf_outbox_commit(udp->outbox, size, destination);
    nbf_outbox_set_source(udp->outbox, source);
}

bool nbf_udp_is_flushed(const nbf_udp *udp)
{
    return nbf_outbox_is_empty(udp->outbox);
}

/* Whether a warning may be given now. If so, the next has to wait. */
static bool may_warn(uint64_t *next)
{
    uint64_t now = uv_hrtime();
    if (now < *next)
        return false;
    *next = now + WARNING_INTERVAL;
    return true;
}

static bool warn_of(nbf_udp *udp, int error, const char *remedy)
{
    if (!may_warn(&udp->next_error_warning))
        return false;
    nbf_warn("cannot send to %s: %s; %s", nbf_address_text(nbf_outbox_refused(udp->outbox)).text,
             strerror(error), remedy);
    return true;
}

static void on_retry(uv_timer_t *timer)
{
    nbf_udp_notify(timer->data);
}

static void wait_for_network(nbf_udp *udp, int error)
{
    uint64_t now = uv_hrtime();
    if (!udp->down_since)
        udp->down_since = now;
    if (now - udp->down_since > udp->patience) {
        nbf_problem problem;
        nbf_problem_set(&problem, "could not send to %s for %s: %s",
                        nbf_address_text(nbf_outbox_refused(udp->outbox)).text,
                        nbf_time_text(udp->patience).text, strerror(error));
        nbf_loop_fail(udp->loop, &problem);
        return;
    }
    udp->told_down |= warn_of(udp, error, "waiting for the network");
    watch(udp, UV_WRITABLE, false);
    uv_timer_start(&udp->retry, on_retry, RETRY_MILLISECONDS, 0);
}

/* A firewall or a full queue drops one datagram, where the next may pass. */
static bool is_mere_loss(int error)
{
    return error == EPERM || error == ENOBUFS || error == EMSGSIZE;
}

/* Returns true if sending can go on at once. */
static bool get_past(nbf_udp *udp, int error)
{
    if (error == EAGAIN || error == EINTR) {
        nbf_udp_notify(udp);
        return false;
    }
    if (error == EMSGSIZE && udp->options.whole_size) {
        nbf_problem problem;
        nbf_socket_too_large(nbf_outbox_refused(udp->outbox), &udp->options, &problem);
        nbf_loop_fail(udp->loop, &problem);
        return false;
    }
    /* A reply that has no route must not hold up the rest. */
    if (udp->patience && !is_mere_loss(error) &&
        nbf_address_equal(nbf_outbox_refused(udp->outbox), &udp->destination)) {
        wait_for_network(udp, error);
        return false;
    }
    warn_of(udp, error, "dropping such datagrams");
    udp->counts.error = error;
    udp->counts.refused += nbf_outbox_skip(udp->outbox);
    return true;
}

bool nbf_udp_flush(nbf_udp *udp)
{
    int error;
    while ((error = nbf_outbox_send(udp->outbox, &udp->counts.sent)) != 0)
        if (!get_past(udp, error))
            return false;
    if (udp->told_down)
        nbf_say("sending again after %s", nbf_time_text(uv_hrtime() - udp->down_since).text);
    udp->told_down = false;
    udp->down_since = 0;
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

uint64_t nbf_udp_overflow(nbf_udp *udp)
{
    uint64_t overflow = nbf_inbox_overflow(udp->inbox);
    if (overflow == udp->overflow_told || !may_warn(&udp->next_overflow_warning))
        return overflow;
    udp->overflow_told = overflow;
    if (nbf_socket_buffer_is_short(udp->socket))
        nbf_warn("our own socket dropped about %" PRIu64 " datagrams, not the network: enlarge its "
                 "buffer with sysctl -w net.core.rmem_max=%d, or send more slowly",
                 overflow, NBF_RECEIVE_BUFFER_SIZE);
    else
        nbf_warn("our own socket dropped about %" PRIu64 " datagrams, not the network: this host "
                 "cannot keep up, so send more slowly",
                 overflow);
    return overflow;
}
