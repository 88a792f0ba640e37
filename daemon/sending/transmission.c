#include "daemon/sending/transmission.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/sending/messages.h"
#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"

#define NETWORK_PATIENCE (60 * NBF_SECOND)

typedef enum {
    OUTBOX_FULL,
    TOO_EARLY,
    NO_PACKET,
    ALL_QUEUED
} obstacle;

/* Returns false if the sender's next packet is not ready. An end datagram needs no stripe. */
static bool find_stripe(nbf_transmission *run, uint64_t now, const nbf_stripe **stripe)
{
    nbf_sender *sender = &run->sender;
    if (nbf_sender_wants_segment(sender)) {
        const nbf_segment *segment = nbf_input_supply(run->input, sender, now);
        if (!segment)
            return false;
        run->segment = segment;
    }
    if (sender->row == sender->rows)
        return true;
    *stripe = run->segment ? &run->segment->stripe : nbf_feed_stripe(run->feed, sender);
    return *stripe != NULL;
}

static uint64_t next_departure(const nbf_transmission *run)
{
    bool may_pause = run->sender.row >= run->plan->least_rows;
    return nbf_most(run->sender.pacer.due, may_pause ? run->roll.pause_until : 0);
}

static obstacle fill_outbox(nbf_transmission *run, uint64_t now)
{
    nbf_sender *sender = &run->sender;
    while (!nbf_sender_done(sender)) {
        const nbf_stripe *stripe = NULL;
        if (!find_stripe(run, now, &stripe))
            return NO_PACKET;
        if (now < next_departure(run))
            return TOO_EARLY;
        uint8_t *bytes =
            nbf_udp_reserve(run->udp, sender->options.layout.packet_size + NBF_MAX_OVERHEAD);
        if (!bytes)
            return OUTBOX_FULL;
        nbf_udp_commit(run->udp, nbf_sender_next(sender, stripe, now, bytes));
    }
    return ALL_QUEUED;
}

static void on_timer(uv_timer_t *timer);

static void wake_after(nbf_transmission *run, uint64_t time)
{
    uv_timer_start(&run->timer, on_timer, nbf_divide_up(time, NBF_MILLISECOND), 0);
}

static void finish(nbf_transmission *run, uint64_t now)
{
    if (!run->finished)
        run->finished = uv_hrtime();
    uint64_t leave_time = run->plan->receivers ? nbf_roll_leave_time(&run->roll) : now;
    if (now < leave_time)
        wake_after(run, leave_time - now);
    else
        nbf_loop_stop(&run->loop);
}

/* Sends one batch. The timer, the socket, the feed or the input calls it again, whichever it
 * waits for. */
static void pump(void *context)
{
    nbf_transmission *run = context;
    if (run->loop.stopping)
        return;
    uint64_t now = uv_hrtime();
    obstacle reason = fill_outbox(run, now);
    run->flushed = nbf_udp_flush(run->udp);
    if (!run->flushed)
        return;
    if (reason == OUTBOX_FULL)
        nbf_udp_notify(run->udp);
    else if (reason == TOO_EARLY)
        wake_after(run, next_departure(run) - now);
    else if (reason == ALL_QUEUED)
        finish(run, now);
}

static void on_timer(uv_timer_t *timer)
{
    pump(timer->data);
}

static void take_report(nbf_transmission *run, const nbf_incoming *datagram, uint64_t now)
{
    nbf_heard heard;
    nbf_report_kind kind = nbf_roll_push(&run->roll, run->sender.options.transfer, datagram->bytes,
                                         datagram->size, now, &heard);
    if (kind == NBF_REPORT_NONE)
        return;
    /* Without room, the receiver will report again. */
    uint8_t *bytes = nbf_udp_reserve(run->udp, heard.thanks_size);
    if (bytes) {
        memcpy(bytes, heard.thanks, heard.thanks_size);
        nbf_udp_commit_to(run->udp, heard.thanks_size, datagram->from);
    }
    if (kind != NBF_REPORT_NEW)
        return;
    nbf_recipient *recipient = &run->recipients[run->roll.count - 1];
    *recipient = (nbf_recipient){.address = *datagram->from, .elapsed = now - run->started};
    memcpy(recipient->name, heard.name, sizeof recipient->name);
    nbf_tell_sender_report(run);
    if (run->roll.count == run->roll.wanted)
        nbf_sender_stop(&run->sender, run->plan->least_rows);
}

static void on_received(void *context, const nbf_incoming *datagrams, size_t count)
{
    uint64_t now = uv_hrtime();
    for (size_t i = 0; i < count; i++)
        take_report(context, &datagrams[i], now);
    pump(context);
}

static void on_tick(void *context)
{
    const nbf_transmission *run = context;
    if (run->sender.datagrams && !run->finished)
        nbf_tell_sender_progress(run);
}

static void start(nbf_transmission *run)
{
    const nbf_sending_plan *plan = run->plan;
    if (plan->receivers) {
        run->recipients = calloc(plan->receivers + NBF_EXTRA_RECEIVERS, sizeof *run->recipients);
        if (!run->recipients ||
            !nbf_roll_open(&run->roll, plan->receivers, run->sender.options.cipher)) {
            nbf_loop_fail(&run->loop, &(nbf_problem){"out of memory"});
            return;
        }
    }
    uv_timer_init(&run->loop.uv, &run->timer);
    run->timer.data = run;
    nbf_udp_callbacks callbacks = {plan->receivers ? on_received : NULL, pump, run};
    run->udp = nbf_udp_towards(&run->loop, &plan->destination, &plan->socket, callbacks);
    if (!run->udp)
        return;
    nbf_udp_wait_out_errors(run->udp, NETWORK_PATIENCE);
    run->started = uv_hrtime();
    if (plan->source)
        run->feed =
            nbf_feed_new(&run->loop, plan->source, &run->sender, plan->buffering, pump, run);
    else
        run->input = nbf_input_new(&run->loop, &plan->pipe, pump, run);
    if (!run->loop.failed)
        nbf_tell_sender_start(run);
}

/* After a signal or a failure, tells the receivers not to wait for more. The loop is gone, so
 * this gets one try. */
static void break_off(nbf_transmission *run)
{
    nbf_sender *sender = &run->sender;
    uint8_t *bytes;
    run->finished = uv_hrtime();
    if (!run->flushed || !sender->datagrams)
        return;
    nbf_sender_stop(sender, 0);
    while (!nbf_sender_done(sender) && (bytes = nbf_udp_reserve(run->udp, NBF_MAX_OVERHEAD)))
        nbf_udp_commit(run->udp, nbf_sender_next(sender, NULL, run->finished, bytes));
    nbf_udp_wait_out_errors(run->udp, 0);
    nbf_udp_flush(run->udp);
}

/* Whether the system refused so much that no receiver can have had enough. */
static bool sent_in_vain(const nbf_transmission *run, bool ended_by_itself)
{
    const nbf_udp_counts *counts = nbf_udp_count(run->udp);
    uint64_t least = ended_by_itself ? nbf_layout_packets(&run->sender.options.layout) : 1;
    return counts->refused && counts->sent < least;
}

static int conclude(nbf_transmission *run)
{
    bool ended_by_itself = run->finished != 0;
    bool complete = ended_by_itself || run->sender.options.mode == NBF_SEND_FOREVER ||
                    (nbf_roll_filled(&run->roll) && run->sender.row >= run->plan->least_rows);
    if (!ended_by_itself)
        break_off(run);
    if (run->loop.failed)
        return NBF_EXIT_FAILED;
    if (nbf_cipher_failed(run->sender.options.cipher))
        return nbf_fail(NBF_EXIT_FAILED, "libcrypto failed to encrypt some datagrams");
    if (sent_in_vain(run, ended_by_itself)) {
        const nbf_udp_counts *counts = nbf_udp_count(run->udp);
        return nbf_fail(NBF_EXIT_FAILED,
                        "the system refused to send %" PRIu64 " of %" PRIu64 " datagrams to %s: %s",
                        counts->refused, counts->refused + counts->sent,
                        nbf_address_text(&run->plan->destination).text, strerror(counts->error));
    }
    nbf_tell_sender_summary(run, complete);
    return complete ? NBF_EXIT_DONE : NBF_EXIT_INCOMPLETE;
}

int nbf_transmit(const nbf_sending_plan *plan)
{
    nbf_transmission run = {.plan = plan, .sender = plan->sender};
    if (!nbf_loop_open(&run.loop, on_tick, &run))
        return NBF_EXIT_FAILED;
    start(&run);
    if (nbf_interrupted()) /* while listing, so nothing is to be sent */
        nbf_loop_stop(&run.loop);
    nbf_loop_run(&run.loop);
    int status = conclude(&run);
    nbf_feed_free(run.feed);
    nbf_input_free(run.input);
    nbf_udp_free(run.udp);
    nbf_roll_close(&run.roll);
    free(run.recipients);
    return status;
}
