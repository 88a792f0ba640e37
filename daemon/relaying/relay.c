#include "daemon/relaying/relay.h"

#include <inttypes.h>

#include "daemon/relaying/direction.h"
#include "daemon/relaying/tally.h"
#include "daemon/support/report.h"
#include "proto/numbers.h"

/* Progress goes on for this long after the last change, so that its last event has all counts. */
#define AFTERGLOW (1500 * NBF_MILLISECOND)

typedef struct {
    const nbf_relay_plan *plan;
    nbf_loop loop;
    nbf_udp *listener;
    nbf_clients clients;
    nbf_direction directions[NBF_DIRECTIONS];
    uint64_t first_arrival, last_busy, foreign;
} relay;

static uint64_t note_arrival(relay *link)
{
    link->last_busy = uv_hrtime();
    if (!link->first_arrival)
        link->first_arrival = link->last_busy;
    return link->last_busy;
}

static void on_datagrams(void *context, const nbf_incoming *datagrams, size_t count)
{
    relay *link = context;
    nbf_direction *forward = &link->directions[NBF_FORWARD];
    uint64_t now = note_arrival(link);
    for (const nbf_incoming *datagram = datagrams; datagram < datagrams + count; datagram++) {
        nbf_fate fate = nbf_direction_judge(forward, datagram, now - link->first_arrival);
        if (fate.verdict == NBF_PASSED)
            nbf_direction_carry(forward, datagram, &fate,
                                nbf_clients_find(&link->clients, datagram, now), now);
    }
    nbf_direction_send(forward);
}

/* A server may answer from another of its ports, or of its addresses. */
static bool may_reply(const nbf_client *client, const nbf_address *from)
{
    const nbf_address *destination = &client->table->ends->destination;
    if (client->followed.any.sa_family != AF_UNSPEC)
        return nbf_address_equal(&client->followed, from);
    return nbf_address_is_multicast(destination) || nbf_address_same_host(destination, from) ||
           nbf_address_port(destination) == nbf_address_port(from);
}

static void on_replies(void *context, const nbf_incoming *datagrams, size_t count)
{
    nbf_client *client = context;
    relay *link = client->table->callbacks.context;
    nbf_direction *back = &link->directions[NBF_RETURN];
    uint64_t now = note_arrival(link);
    for (const nbf_incoming *datagram = datagrams; datagram < datagrams + count; datagram++) {
        if (!may_reply(client, datagram->from)) {
            link->foreign++;
            continue;
        }
        nbf_client_touch(client, now);
        nbf_fate fate = nbf_direction_judge(back, datagram, now - link->first_arrival);
        if (fate.verdict != NBF_PASSED)
            continue;
        /* Not sooner: a client that got no answer asks again at the first port. */
        if (link->plan->follows_port &&
            nbf_address_same_host(&link->plan->ends.destination, datagram->from))
            client->followed = *datagram->from;
        nbf_direction_carry(back, datagram, &fate, client, now);
    }
    nbf_direction_send(back);
}

static void on_client_drained(void *context)
{
    const nbf_client *client = context;
    relay *link = client->table->callbacks.context;
    nbf_direction_send(&link->directions[NBF_FORWARD]);
}

static void on_listener_drained(void *context)
{
    relay *link = context;
    nbf_direction_send(&link->directions[NBF_RETURN]);
}

static void on_alarm(void *direction)
{
    nbf_direction_send(direction);
}

static nbf_direction_tally tally_of(const nbf_direction *direction, uint64_t sent, uint64_t refused,
                                    uint64_t overflow)
{
    return (nbf_direction_tally){
        .model = direction->impairment.counts,
        .forwarded = sent,
        .held = direction->line.count + direction->committed - sent - refused,
        .overload = direction->overload,
        .turned_away = direction->turned_away,
        .unsent = refused,
        .overflow = overflow,
    };
}

static nbf_link_tally take_tally(relay *link)
{
    nbf_client_counts outer = nbf_clients_count(&link->clients);
    const nbf_udp_counts *inner = nbf_udp_count(link->listener);
    return (nbf_link_tally){
        .forward = tally_of(&link->directions[NBF_FORWARD], outer.sent, outer.refused,
                            nbf_udp_overflow(link->listener)),
        .back =
            tally_of(&link->directions[NBF_RETURN], inner->sent, inner->refused, outer.overflow),
        .clients = link->clients.opened,
        .foreign = link->foreign,
    };
}

static void on_tick(void *context)
{
    relay *link = context;
    uint64_t now = uv_hrtime();
    nbf_clients_expire(&link->clients, now);
    for (size_t i = 0; i < NBF_DIRECTIONS; i++) {
        nbf_problem problem;
        if (!nbf_recorder_flush(link->directions[i].recorder, &problem))
            nbf_loop_fail(&link->loop, &problem);
        if (link->directions[i].line.count)
            link->last_busy = now;
    }
    if (link->first_arrival && now < link->last_busy + AFTERGLOW) {
        nbf_link_tally tally = take_tally(link);
        nbf_link_tally_progress(&tally, now - link->first_arrival);
    }
}

static void announce(const nbf_relay_plan *plan)
{
    /* A string, since JSON readers round large numbers. */
    char seed[24];
    snprintf(seed, sizeof seed, "%" PRIu64, plan->seed);
    nbf_phrase destination = nbf_address_text(&plan->ends.destination);
    nbf_say("relaying to %s with %.4g%% loss, and %.4g%% on return, seed %s", destination.text,
            100 * nbf_channel_mean_loss(&plan->models[NBF_FORWARD].channel),
            100 * nbf_channel_mean_loss(&plan->models[NBF_RETURN].channel), seed);
    nbf_event("start", "{ss ss}", "destination", destination.text, "seed", seed);
}

static bool open_direction(relay *link, nbf_relay_plan *plan, size_t which)
{
    nbf_direction *direction = &link->directions[which];
    direction->recorder = &plan->recorders[which];
    direction->line.memory = plan->memory;
    uint64_t seed = which == NBF_FORWARD ? plan->seed : nbf_impairment_other_seed(plan->seed);
    if (nbf_impairment_init(&direction->impairment, &plan->models[which], seed))
        return nbf_alarm_open(&direction->alarm, &link->loop, on_alarm, direction);
    nbf_loop_fail(&link->loop, &(nbf_problem){"out of memory"});
    return false;
}

static void start(relay *link, nbf_relay_plan *plan)
{
    if (!open_direction(link, plan, NBF_FORWARD) || !open_direction(link, plan, NBF_RETURN) ||
        !nbf_clients_open(&link->clients))
        return;
    nbf_socket_options options = plan->ends.listening;
    options.tells_address = true;
    link->listener = nbf_udp_listen(&link->loop, &plan->ends.listen, &options,
                                    (nbf_udp_callbacks){on_datagrams, on_listener_drained, link});
    if (!link->listener)
        return;
    link->directions[NBF_RETURN].listener = link->listener;
    for (size_t i = 0; i < NBF_DIRECTIONS; i++)
        nbf_recorder_begin(&plan->recorders[i]);
    announce(plan);
}

int nbf_relay_run(nbf_relay_plan *plan)
{
    relay link = {
        .plan = plan,
        .clients = {.loop = &link.loop,
                    .ends = &plan->ends,
                    .callbacks = {on_replies, on_client_drained, &link},
                    .most = plan->clients,
                    .patience = plan->idle},
    };
    if (!nbf_loop_open(&link.loop, on_tick, &link))
        return NBF_EXIT_FAILED;
    start(&link, plan);
    nbf_loop_run(&link.loop);

    if (link.listener) {
        nbf_link_tally tally = take_tally(&link);
        nbf_link_tally_summary(&tally);
    }
    nbf_clients_release(&link.clients);
    nbf_udp_free(link.listener);
    for (size_t i = 0; i < NBF_DIRECTIONS; i++) {
        nbf_alarm_close(&link.directions[i].alarm);
        nbf_delay_line_release(&link.directions[i].line);
        nbf_impairment_release(&link.directions[i].impairment);
    }
    return link.loop.failed ? NBF_EXIT_FAILED : NBF_EXIT_DONE;
}
