/* nbfec recv: moves datagrams from the socket through the receiver's state machine to the
 * downloads, until one delivers its file. */
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "daemon/command.h"
#include "daemon/net/udp.h"
#include "daemon/receiving/download.h"
#include "daemon/report.h"

typedef struct {
    nbf_address address;
    const char *folder;
    uint64_t timeout;
    nbf_socket_options socket;
} recv_settings;

typedef struct {
    nbf_loop loop;
    nbf_udp *udp;
    nbf_folder folder;
    nbf_receiver receiver; /* the context of each transfer is its download */
    nbf_receiver_outlook outlook;
    bool delivered;
} recv_state;

static nbf_phrase loss_text(const nbf_transfer *transfer)
{
    uint64_t lost = nbf_window_lost(&transfer->window);
    return nbf_share_text(lost, lost + transfer->window.received);
}

static void report_start(const nbf_transfer *transfer)
{
    uint64_t size = nbf_layout_size(&transfer->layout);
    nbf_phrase id = nbf_transfer_text(transfer->id);
    nbf_say("receiving transfer %s (%s)", id.text, nbf_size_text(size).text);
    nbf_event("start", "{ss sI}", "transfer", id.text, "bundle_size", NBF_COUNT(size));
}

static void report_progress(const nbf_transfer *transfer, uint64_t now)
{
    uint64_t total = nbf_layout_packets(&transfer->layout), elapsed = now - transfer->started;
    uint64_t done = total - nbf_least(total, nbf_ledger_progress(transfer->ledger)->missing);
    char detail[2 * sizeof(nbf_phrase) + 8];
    snprintf(detail, sizeof detail, "%s  %s lost",
             nbf_rate_text(done * transfer->layout.packet_size, elapsed).text,
             loss_text(transfer).text);
    nbf_report_progress(done, total, elapsed, detail, NULL);
}

static void report_delivery(const nbf_transfer *transfer, const nbf_delivery *delivery)
{
    const nbf_progress *progress = nbf_ledger_progress(transfer->ledger);
    uint64_t size = delivery->footer.contents_size;
    uint64_t elapsed = uv_hrtime() - transfer->started, lost = nbf_window_lost(&transfer->window);
    uint64_t packets = nbf_layout_packets(&transfer->layout);
    nbf_phrase digest = nbf_digest_text(delivery->footer.digest);
    nbf_say("received %s (%s) in %s (%s)", delivery->name, nbf_size_text(size).text,
            nbf_time_text(elapsed).text, nbf_rate_text(size, elapsed).text);
    nbf_say("lost %" PRIu64 " of %" PRIu64 " datagrams (%s), and rebuilt %" PRIu64
            " source packets",
            lost, lost + transfer->window.received, loss_text(transfer).text, progress->repaired);
    nbf_say("overhead %" PRIu64 " packet%s beyond the %" PRIu64 " of the source (%.3f%%)",
            progress->overhead, progress->overhead == 1 ? "" : "s", packets,
            100 * (double)progress->overhead / (double)packets);
    nbf_say("sha256 %s verified", digest.text);
    nbf_event("complete", "{ss so sI ss sf sI sI sI sI}", "transfer",
              nbf_transfer_text(transfer->id).text, "name", nbf_json_text(delivery->name), "size",
              NBF_COUNT(size), "sha256", digest.text, "seconds", (double)elapsed / 1e9, "received",
              NBF_COUNT(transfer->window.received), "lost", NBF_COUNT(lost), "repaired",
              NBF_COUNT(progress->repaired), "overhead", NBF_COUNT(progress->overhead));
}

static void report_incomplete(const nbf_transfer *transfer)
{
    uint64_t missing = nbf_ledger_progress(transfer->ledger)->missing;
    nbf_phrase id = nbf_transfer_text(transfer->id);
    nbf_say("transfer %s is incomplete: it lacks at least %" PRIu64 " of %" PRIu64
            " packets (%s), at %s loss",
            id.text, missing, nbf_layout_packets(&transfer->layout),
            nbf_size_text(missing * transfer->layout.packet_size).text, loss_text(transfer).text);
    nbf_event("incomplete", "{ss sI sI sI}", "transfer", id.text, "missing", NBF_COUNT(missing),
              "received", NBF_COUNT(transfer->window.received), "lost",
              NBF_COUNT(nbf_window_lost(&transfer->window)));
}

static void report_summary(const recv_state *state)
{
    const uint64_t *counts = state->receiver.datagrams;
    uint64_t foreign = counts[NBF_DATAGRAM_FOREIGN], damaged = counts[NBF_DATAGRAM_DAMAGED];
    uint64_t unsupported = counts[NBF_DATAGRAM_UNSUPPORTED], invalid = counts[NBF_DATAGRAM_INVALID];
    uint64_t turned_away = state->receiver.turned_away;
    if (state->outlook == NBF_RECEIVER_TIMED_OUT)
        nbf_say("timed out after %s without progress", nbf_time_text(state->receiver.timeout).text);
    else if (state->outlook == NBF_RECEIVER_SENDERS_ENDED)
        nbf_say("the sender has finished: start it after this receiver, or raise its --max-loss");
    else if (!state->delivered && !state->loop.failed)
        nbf_say("stopped before a file was complete");
    if (foreign || damaged || unsupported || invalid || turned_away)
        nbf_say("dropped datagrams: %" PRIu64 " foreign, %" PRIu64 " damaged, %" PRIu64
                " unsupported, %" PRIu64 " invalid, %" PRIu64 " for lack of room",
                foreign, damaged, unsupported, invalid, turned_away);
    nbf_event("summary", "{sb sI sI sI sI sI sI}", "complete", state->delivered, "datagrams",
              NBF_COUNT(counts[NBF_DATAGRAM_GOOD]), "foreign", NBF_COUNT(foreign), "damaged",
              NBF_COUNT(damaged), "unsupported", NBF_COUNT(unsupported), "invalid",
              NBF_COUNT(invalid), "turned_away", NBF_COUNT(turned_away));
}

/* Starts the jobs that are due. While the disk lags, the socket's buffer has to take over. */
static void advance(recv_state *state)
{
    bool room = true;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        nbf_download *download = state->receiver.transfers[i].context;
        if (download) {
            nbf_download_advance(download);
            room &= nbf_download_has_room(download);
        }
    }
    nbf_udp_pause(state->udp, !room);
}

static void on_worked(void *context, const nbf_transfer *transfer, const nbf_delivery *delivery)
{
    recv_state *state = context;
    if (delivery) {
        report_delivery(transfer, delivery);
        state->delivered = true;
        nbf_loop_stop(&state->loop);
    }
    advance(state);
}

static void on_received(void *context, const nbf_incoming *datagrams, size_t count)
{
    recv_state *state = context;
    uint64_t now = uv_hrtime();
    for (size_t i = 0; i < count; i++) {
        nbf_arrival arrival;
        if (!nbf_receiver_push(&state->receiver, datagrams[i].bytes, datagrams[i].size, now,
                               &arrival))
            continue;
        nbf_transfer *transfer = arrival.transfer;
        if (!transfer->context) {
            report_start(transfer);
            transfer->context =
                nbf_download_new(&state->loop, &state->folder, transfer, on_worked, state);
        }
        if (!transfer->context) {
            nbf_loop_fail(&state->loop, &(nbf_problem){"out of memory"});
            return;
        }
        nbf_download_keep(transfer->context, &arrival);
    }
    advance(state);
}

static void discard(const recv_state *state, nbf_transfer *transfer)
{
    if (transfer->ledger && !state->delivered && !state->loop.failed)
        report_incomplete(transfer);
    nbf_download_free(transfer->context);
    nbf_transfer_forget(transfer);
}

static void on_tick(void *context)
{
    recv_state *state = context;
    uint64_t now = uv_hrtime();
    nbf_transfer *stalled = nbf_receiver_stalled(&state->receiver, now);
    if (stalled && !(stalled->context && nbf_download_busy(stalled->context)))
        discard(state, stalled);

    const nbf_transfer *latest = NULL;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        const nbf_transfer *transfer = &state->receiver.transfers[i];
        if (transfer->ledger && (!latest || transfer->last_progress > latest->last_progress))
            latest = transfer;
    }
    if (latest)
        report_progress(latest, now);

    state->outlook = nbf_receiver_look(&state->receiver, now);
    if (state->outlook != NBF_RECEIVER_WAITING)
        nbf_loop_stop(&state->loop);
}

static int receive(recv_state *state, const recv_settings *settings)
{
    if (!nbf_loop_open(&state->loop, on_tick, state))
        return NBF_EXIT_FAILED;
    state->udp = nbf_udp_listen(&state->loop, &settings->address, &settings->socket,
                                (nbf_udp_callbacks){.received = on_received, .context = state});
    nbf_loop_run(&state->loop);
    if (!state->udp)
        return NBF_EXIT_FAILED;

    nbf_udp_free(state->udp);
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        discard(state, &state->receiver.transfers[i]);
    report_summary(state);
    return state->delivered     ? NBF_EXIT_DONE
           : state->loop.failed ? NBF_EXIT_FAILED
                                : NBF_EXIT_INCOMPLETE;
}

static int run(const void *context)
{
    const recv_settings *settings = context;
    if (settings->folder[0] == '-' && !settings->folder[1])
        return nbf_fail(NBF_EXIT_USAGE, "-o: writing to standard output is not supported");
    recv_state state = {.receiver = {.timeout = settings->timeout, .last_progress = uv_hrtime()}};
    nbf_problem problem;
    if (!nbf_folder_open(&state.folder, settings->folder, &problem))
        return nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
    int status = receive(&state, settings);
    close(state.folder.descriptor);
    return status;
}

static const nbf_argument arguments[] = {
    {"ADDRESS", NULL, nbf_parse_listening_address, offsetof(recv_settings, address), NULL,
     "where to listen: HOST:PORT or [IPV6]:PORT"},
    {"-o", "DIR", nbf_parse_text, offsetof(recv_settings, folder), ".",
     "the folder to put the file in"},
    {"--timeout", "TIME", nbf_parse_time, offsetof(recv_settings, timeout), NULL,
     "give up after this long without progress"},
    NBF_INTERFACE_ARGUMENT(offsetof(recv_settings, socket)),
    NBF_SOURCE_ARGUMENT(offsetof(recv_settings, socket)),
    {0},
};

const nbf_command nbf_recv_command = {
    .name = "recv",
    .summary = "Receive a file, and verify it before it gets its name",
    .example = "-o downloads --timeout 30s 0.0.0.0:9000",
    .arguments = arguments,
    .settings_size = sizeof(recv_settings),
    .run = run,
};
