#include "daemon/receiving/service.h"

#include <errno.h>
#include <stdlib.h>

#include "daemon/loop/job.h"
#include "daemon/receiving/claim.h"
#include "daemon/receiving/download.h"
#include "daemon/receiving/hook.h"
#include "daemon/receiving/messages.h"
#include "daemon/receiving/pipe.h"
#include "daemon/receiving/reporter.h"
#include "daemon/receiving/setbacks.h"
#include "daemon/receiving/shelf.h"
#include "daemon/support/report.h"

/* A disk may have room again by then, and a carousel still be turning. */
#define RETRY_TIME (60 * NBF_SECOND)
#define SWEEP_INTERVAL (3600 * NBF_SECOND)

/* The context of a transfer. */
typedef struct {
    nbf_download *download; /* one of these two */
    nbf_pipe *pipe;
    nbf_result result;
    nbf_address sender;
    uint64_t overflow_before, next_finishing;
    bool told_start, told_resumed;
} guest;

typedef struct {
    const nbf_service_options *options;
    nbf_loop loop;
    nbf_udp *udp;
    nbf_intake intake;
    nbf_receiver receiver;
    nbf_reporter reporter;
    nbf_hook hook;
    nbf_key_watch key_watch;
    nbf_job sweep;
    uint64_t next_sweep;
    nbf_transfer *open[NBF_MAX_TRANSFERS]; /* those with a context */
    size_t open_count;
    uint64_t delivered, overflow;
    nbf_shelf shelf;
    nbf_setbacks setbacks;
    bool finished; /* without --keep: only reports and the hook are left to do */
    bool timed_out, told_crowded, has_rested;
} service;

static uint64_t count_overflow(service *self)
{
    if (!self->has_rested)
        self->overflow = nbf_udp_overflow(self->udp);
    return self->overflow;
}

/* Whether the one transfer has its packets, so that reading on would only slow the work on it. A
 * sender that waits for our report will still be there if a block needs more. What the socket
 * drops from then on is no loss. */
static bool rest(service *self)
{
    if (self->options->keep || self->open_count != 1 || !self->open[0]->ledger)
        return false;
    const nbf_progress *progress = nbf_ledger_progress(self->open[0]->ledger);
    if (self->open[0]->wants_reports ? progress->missing : progress->blocks_left)
        return false;
    count_overflow(self);
    self->has_rested = true;
    return true;
}

static nbf_account account_of(service *self, const nbf_transfer *transfer)
{
    const guest *state = transfer->context;
    return (nbf_account){transfer, &state->result, count_overflow(self) - state->overflow_before};
}

/* What came with our key, or has written to standard output, is never written off as junk. */
static uint64_t weight(const service *self, const nbf_transfer *transfer)
{
    return self->options->cipher || self->intake.writer == transfer ? UINT64_MAX : transfer->heard;
}

/* Tells of its start, unless that has been done or the log is being flooded. */
static bool introduce(service *self, const nbf_transfer *transfer, uint64_t now)
{
    guest *state = transfer->context;
    if (!state->told_start &&
        (state->result.ending == NBF_DELIVERED ||
         nbf_setbacks_mention(&self->setbacks, weight(self, transfer), now))) {
        state->told_start = true;
        nbf_tell_start(transfer);
    }
    return state->told_start;
}

static void finish(service *self)
{
    self->finished = self->receiver.full = true;
}

static bool following_up(const service *self)
{
    return nbf_reporter_busy(&self->reporter) || nbf_hook_busy(&self->hook);
}

static void deliver(service *self, const nbf_transfer *transfer)
{
    const guest *state = transfer->context;
    nbf_tell_delivery(account_of(self, transfer));
    self->delivered++;
    nbf_hook_add(&self->hook, &self->intake.folder, transfer->id, &state->result.delivery);
    if (transfer->wants_reports)
        nbf_reporter_add(&self->reporter, transfer->id, &state->sender);
    if (!self->options->keep)
        finish(self);
}

/* Not while the receiver is stopping: what it has in hand then is no pile. */
static void shelve(service *self, const nbf_transfer *transfer)
{
    const nbf_layout *layout = &transfer->layout;
    uint64_t packets = nbf_layout_packets(layout);
    packets -= nbf_least(packets, nbf_ledger_progress(transfer->ledger)->missing);
    if (!self->loop.stopping)
        nbf_shelf_add(&self->shelf, (nbf_shelved){transfer->id, packets * layout->packet_size});
}

/* Tells what became of a transfer, and returns until when its datagrams are to be ignored. */
static uint64_t conclude(service *self, const nbf_transfer *transfer, nbf_outlook outlook,
                         bool kept, uint64_t now)
{
    const guest *state = transfer->context;
    if (state->result.ending == NBF_DELIVERED) {
        if (state->told_start)
            nbf_setbacks_refund(&self->setbacks);
        introduce(self, transfer, now);
        deliver(self, transfer);
        return NBF_NEVER;
    }
    if (state->result.ending == NBF_FAILED) {
        if (introduce(self, transfer, now)) {
            nbf_tell_failure(transfer->id, &state->result.problem);
            if (kept)
                nbf_tell_kept();
        }
        nbf_setbacks_note(&self->setbacks, NBF_EXIT_FAILED, weight(self, transfer), now);
        return transfer->pipe ? NBF_GIVEN_UP : now + RETRY_TIME;
    }
    if (self->finished || !(state->told_start || self->intake.writer == transfer))
        return 0;
    nbf_tell_incomplete(account_of(self, transfer), outlook, kept);
    /* A stalled transfer may yet come back, unless it is a pipe that has begun. */
    if (outlook == NBF_TRANSFER_STALLED && !(transfer->pipe && nbf_transfer_established(transfer)))
        return 0;
    nbf_setbacks_note(&self->setbacks, NBF_EXIT_INCOMPLETE, weight(self, transfer), now);
    return NBF_GIVEN_UP;
}

/* Not while it is working. The last of the open transfers takes its place. */
static void retire(service *self, size_t index, nbf_outlook outlook, uint64_t now)
{
    nbf_transfer *transfer = self->open[index];
    guest *state = transfer->context;
    bool keep = state->result.ending != NBF_DELIVERED && !transfer->ended && !self->finished;
    bool kept = state->download && nbf_download_free(state->download, keep);
    if (kept || state->result.ending != NBF_PENDING)
        nbf_shelf_forget(&self->shelf, transfer->id);
    if (kept)
        shelve(self, transfer);
    if (state->pipe)
        nbf_pipe_free(state->pipe);
    uint64_t until = conclude(self, transfer, outlook, kept, now);
    /* Another transfer must not add to what this one has written. */
    if (self->intake.writer == transfer)
        finish(self);
    nbf_delivery_close(&state->result.delivery);
    free(state);
    nbf_receiver_close(&self->receiver, transfer, now, until);
    self->open[index] = self->open[--self->open_count];
}

static void report_if_finishing(service *self, const nbf_transfer *transfer, uint64_t now)
{
    guest *state = transfer->context;
    if (!transfer->wants_reports || !transfer->ledger || now < state->next_finishing ||
        nbf_ledger_progress(transfer->ledger)->missing || self->loop.stopping)
        return;
    int copies = state->next_finishing ? 1 : NBF_FIRST_FINISHING_COPIES;
    state->next_finishing = now + NBF_FINISHING_INTERVAL;
    while (copies-- > 0)
        nbf_reporter_finishing(&self->reporter, transfer->id, &state->sender);
}

static uint64_t turn_of(const nbf_transfer *transfer)
{
    return ((const guest *)transfer->context)->result.turn;
}

/* Latest first. They are nearly always in order already. */
static void sort_by_turn(service *self)
{
    for (size_t i = 1; i < self->open_count; i++) {
        nbf_transfer *moved = self->open[i];
        size_t at = i;
        for (; at && turn_of(self->open[at - 1]) < turn_of(moved); at--)
            self->open[at] = self->open[at - 1];
        self->open[at] = moved;
    }
}

/* Starts the jobs that are due, and retires the transfers that are over. While the disk lags, the
 * socket's buffer has to take over. */
static void advance(void *context)
{
    service *self = context;
    uint64_t now = uv_hrtime();
    bool room = true;
    sort_by_turn(self);
    for (size_t i = self->open_count; i-- > 0;) {
        const nbf_transfer *transfer = self->open[i];
        guest *state = transfer->context;
        if (!self->finished && state->pipe)
            nbf_pipe_advance(state->pipe);
        else if (!self->finished)
            nbf_download_advance(state->download, now);
        report_if_finishing(self, transfer, now);
        if (state->result.resumed && !state->told_resumed)
            nbf_tell_resumed(account_of(self, transfer));
        state->told_resumed = state->result.resumed;
        if (!transfer->working && (state->result.ending != NBF_PENDING || self->finished))
            retire(self, i, NBF_TRANSFER_GOING, now);
        else if (state->download)
            room &= nbf_download_has_room(state->download);
    }
    /* The allowance no longer covers a solver for a transfer that has gone. */
    nbf_solver *solver = &self->intake.solver;
    if (!self->intake.solver_lent && solver->block &&
        nbf_solver_memory(&solver->layout) > self->receiver.solver)
        nbf_solver_close(solver);

    if (self->loop.stopping)
        return;
    nbf_udp_pause(self->udp, rest(self) || !room);
    if (self->finished ? !following_up(self)
                       : !self->options->keep && nbf_setbacks_settled(&self->setbacks, now) &&
                             !nbf_receiver_hopeful(&self->receiver, now))
        nbf_loop_stop(&self->loop);
}

static bool welcome(service *self, nbf_transfer *transfer)
{
    guest *state = calloc(1, sizeof *state);
    if (!state)
        return false;
    state->result.turn = transfer->started;
    state->overflow_before = count_overflow(self);
    if (transfer->pipe)
        state->pipe = nbf_pipe_new(&self->intake, transfer, &state->result);
    else
        state->download =
            nbf_download_new(&self->intake, transfer, &self->receiver.allowance, &state->result);
    if (!state->pipe && !state->download) {
        free(state);
        return false;
    }
    transfer->context = state;
    self->open[self->open_count++] = transfer;
    return true;
}

static void evict(void *context, nbf_transfer *transfer, uint64_t now)
{
    service *self = context;
    size_t index = 0;
    while (self->open[index] != transfer)
        index++;
    retire(self, index, NBF_TRANSFER_STALLED, now);
}

static void take(service *self, const nbf_incoming *incoming, uint64_t now)
{
    nbf_arrival arrival;
    bool useful =
        nbf_receiver_push(&self->receiver, incoming->bytes, incoming->size, now, &arrival);
    nbf_transfer *transfer = arrival.transfer;
    uint64_t trust = self->options->cipher ? UINT64_MAX : 0;
    if (arrival.refusal && nbf_setbacks_mention(&self->setbacks, trust, now)) {
        nbf_tell_refusal(&self->receiver, &arrival);
        nbf_setbacks_note(&self->setbacks, NBF_EXIT_FAILED, trust, now);
    }
    if (arrival.good && !transfer) {
        nbf_reporter_hear(&self->reporter, &arrival.datagram, now);
        /* Once its sender has finished, no run can take it up. */
        if (arrival.datagram.type == NBF_TYPE_END)
            nbf_shelf_discard(&self->shelf, arrival.datagram.transfer);
    }
    if (!arrival.good || !transfer)
        return;
    if (!transfer->context && !welcome(self, transfer)) {
        nbf_tell_failure(transfer->id, &(nbf_problem){"out of memory"});
        nbf_setbacks_note(&self->setbacks, NBF_EXIT_FAILED, UINT64_MAX, now);
        nbf_receiver_close(&self->receiver, transfer, now, now + RETRY_TIME);
        return;
    }
    guest *state = transfer->context;
    /* A stray datagram is not worth a line, unless it is a whole transfer. */
    if (nbf_transfer_confirmed(transfer) || nbf_layout_packets(&transfer->layout) == 1)
        introduce(self, transfer, now);
    if (useful && state->download) {
        state->sender = *incoming->from;
        nbf_download_keep(state->download, &arrival);
    }
}

static void on_received(void *context, const nbf_incoming *datagrams, size_t count)
{
    uint64_t now = uv_hrtime();
    for (size_t i = 0; i < count; i++)
        take(context, &datagrams[i], now);
    advance(context);
}

/* Of the oldest transfer that is moving, so that the bar does not jump between them. */
static void tell_progress(service *self, uint64_t now)
{
    const nbf_transfer *shown = NULL;
    uint64_t best = UINT64_MAX;
    for (size_t i = 0; i < self->open_count; i++) {
        const nbf_transfer *transfer = self->open[i];
        bool moving = transfer->working || now - transfer->last_progress < NBF_SECOND;
        uint64_t rank = transfer->started + (moving ? 0 : now);
        if (((const guest *)transfer->context)->told_start && rank < best) {
            shown = transfer;
            best = rank;
        }
    }
    if (shown)
        nbf_tell_progress(account_of(self, shown), now);
}

static void on_tick(void *context)
{
    service *self = context;
    uint64_t now = uv_hrtime();
    count_overflow(self);
    nbf_key_watch_tick(&self->key_watch, nbf_receiver_key_counts(&self->receiver), now);
    if (self->receiver.turned_away && !self->told_crowded)
        nbf_warn("turning packets away for lack of room: raise --memory, or send less at once");
    self->told_crowded = self->receiver.turned_away;
    for (size_t i = self->open_count; i-- > 0;) {
        nbf_outlook outlook = nbf_receiver_look(&self->receiver, self->open[i], now);
        if (outlook != NBF_TRANSFER_GOING)
            retire(self, i, outlook, now);
    }
    tell_progress(self, now);
    if (now >= self->next_sweep && nbf_job_idle(&self->sweep)) {
        self->next_sweep = now + SWEEP_INTERVAL;
        nbf_job_start(&self->sweep);
    }
    self->timed_out =
        !self->finished && !following_up(self) && nbf_receiver_timed_out(&self->receiver, now);
    if (self->timed_out)
        nbf_loop_stop(&self->loop);
    advance(self);
}

static bool sweep(void *context, nbf_problem *unused)
{
    (void)unused;
    nbf_claims_sweep(&((const service *)context)->intake.folder);
    return true;
}

/* Once the loop has run. Returns the exit status. */
static int wind_up(service *self)
{
    bool keep = self->options->keep;
    if (self->timed_out)
        nbf_say("timed out after %s without progress", nbf_time_text(self->receiver.timeout).text);
    else if (!keep && !self->delivered && !nbf_setbacks_status(&self->setbacks) &&
             !self->loop.failed)
        nbf_say("stopped before a transfer was complete");
    /* A service that is stopped while idle has done its work. */
    if (keep && !self->timed_out)
        self->setbacks = (nbf_setbacks){0};
    while (self->open_count)
        retire(self, 0, NBF_TRANSFER_GOING, uv_hrtime());

    int status = nbf_setbacks_status(&self->setbacks);
    bool hook_failed = !nbf_hook_conclude(&self->hook) && (!keep || self->timed_out);
    if (self->loop.failed || hook_failed)
        status = NBF_EXIT_FAILED;
    else if (self->delivered && !keep)
        status = NBF_EXIT_DONE;
    else if (!status && !self->delivered && (!keep || self->timed_out))
        status = NBF_EXIT_INCOMPLETE;
    nbf_tell_summary(&self->receiver, status == NBF_EXIT_DONE, self->delivered,
                     count_overflow(self));
    return status;
}

static int serve(service *self)
{
    const nbf_service_options *options = self->options;
    if (!nbf_loop_open(&self->loop, on_tick, self))
        return NBF_EXIT_FAILED;
    self->udp = nbf_udp_listen(&self->loop, &options->address, &options->socket,
                               (nbf_udp_callbacks){.received = on_received, .context = self});
    if (self->udp) {
        nbf_udp_gather(self->udp);
        nbf_reporter_open(&self->reporter, &self->loop, options->cipher,
                          nbf_address_is_multicast(&options->address) ? NULL : self->udp);
        nbf_job_start(&self->sweep);
    }
    nbf_loop_run(&self->loop);
    int status = self->udp ? wind_up(self) : NBF_EXIT_FAILED;
    nbf_solver_close(&self->intake.solver);
    nbf_reporter_close(&self->reporter);
    nbf_udp_free(self->udp);
    return status;
}

int nbf_service_run(const nbf_service_options *options)
{
    service *self = calloc(1, sizeof *self);
    if (!self)
        return nbf_fail(NBF_EXIT_FAILED, "out of memory");
    self->options = options;
    self->intake = (nbf_intake){
        .loop = &self->loop,
        .folder = options->folder,
        .to_output = options->to_output,
        .max_pipe_size = options->max_pipe_size,
        .worked = advance,
        .context = self,
    };
    self->shelf.intake = &self->intake;
    self->receiver.evict = evict;
    self->receiver.context = self;
    self->receiver.cipher = options->cipher;
    self->receiver.timeout = options->timeout;
    self->receiver.max_size = options->max_size;
    self->receiver.allowance.limit = options->memory - NBF_RECV_BASE_MEMORY;
    self->receiver.last_progress = uv_hrtime();
    self->sweep = (nbf_job){.loop = &self->loop, .work = sweep, .done = advance, .context = self};
    self->next_sweep = uv_hrtime() + SWEEP_INTERVAL;
    nbf_problem problem;
    errno = 0;
    int status =
        !options->command || nbf_hook_open(&self->hook, &self->loop, options->command, &problem)
            ? serve(self)
            : nbf_fail(errno == ENOMEM ? NBF_EXIT_FAILED : NBF_EXIT_USAGE, "--exec: %s",
                       problem.text);
    nbf_hook_close(&self->hook);
    free(self);
    return status;
}
