/* nbfec send: moves datagrams from the sender's state machine to the socket, on time. */
#include <inttypes.h>

#include "daemon/command.h"
#include "daemon/net/udp.h"
#include "daemon/report.h"
#include "daemon/sending/feed.h"
#include "proto/datagram.h"
#include "proto/redundancy.h"

enum {
    MTU = 1500
};

typedef struct {
    const char *path;
    nbf_address destination;
    uint64_t rate;
    double max_loss;
    nbfec_profile profile;
    nbf_socket_options socket;
} send_settings;

typedef struct {
    const send_settings *settings;
    nbf_loop loop;
    uv_timer_t timer;
    nbf_udp *udp;
    nbf_source source;
    nbf_feed *feed;
    nbf_sender sender;
    uint64_t started;
    bool complete;
} send_state;

typedef enum {
    OUTBOX_FULL,
    TOO_EARLY,
    NO_STRIPE,
    ALL_QUEUED
} obstacle;

static obstacle fill_outbox(send_state *state, uint64_t now)
{
    nbf_sender *sender = &state->sender;
    size_t size = state->source.layout.packet_size + NBF_DATAGRAM_OVERHEAD;
    while (!nbf_sender_done(sender)) {
        if (now < sender->pacer.due)
            return TOO_EARLY;
        const nbf_stripe *stripe = nbf_feed_stripe(state->feed, sender->row);
        if (!stripe && sender->row < sender->rows)
            return NO_STRIPE;
        uint8_t *bytes = nbf_udp_reserve(state->udp, size);
        if (!bytes)
            return OUTBOX_FULL;
        nbf_udp_commit(state->udp, nbf_sender_next(sender, stripe, now, bytes));
    }
    return ALL_QUEUED;
}

static void on_timer(uv_timer_t *timer);

/* Sends one batch. The timer, the socket or the feed calls it again, whichever it waits for. */
static void pump(void *context)
{
    send_state *state = context;
    if (state->loop.stopping)
        return;
    uint64_t now = uv_hrtime();
    obstacle reason = fill_outbox(state, now);
    if (!nbf_udp_flush(state->udp))
        return;
    if (reason == OUTBOX_FULL) {
        nbf_udp_notify(state->udp);
    } else if (reason == TOO_EARLY) {
        uv_timer_start(&state->timer, on_timer,
                       nbf_divide_up(state->sender.pacer.due - now, NBF_MILLISECOND), 0);
    } else if (reason == ALL_QUEUED) {
        state->complete = true;
        nbf_loop_stop(&state->loop);
    }
}

static void on_timer(uv_timer_t *timer)
{
    pump(timer->data);
}

static void show_progress(void *context)
{
    const send_state *state = context;
    const nbf_sender *sender = &state->sender;
    uint64_t elapsed = uv_hrtime() - state->started, blocks = state->source.layout.blocks;
    nbf_report_progress(sender->row * blocks + sender->column, sender->rows * blocks, elapsed,
                        nbf_rate_text(sender->bytes, elapsed).text, NULL);
}

static void announce(const send_state *state)
{
    const nbf_source *source = &state->source;
    const nbf_layout *layout = &source->layout;
    uint32_t repair = state->sender.rows - layout->source_packets;
    nbf_say("sending %s (%s) to %s", source->entry.name, nbf_size_text(source->entry.size).text,
            nbf_address_text(&state->settings->destination).text);
    nbf_say("%" PRIu32 " x (%" PRIu32 " source + %" PRIu32 " repair) packets of %" PRIu32
            " bytes, for up to %g%% loss",
            layout->blocks, layout->source_packets, repair, layout->packet_size,
            100 * state->settings->max_loss);
    nbf_event("start", "{ss so sI sI sI sI sI}", "transfer",
              nbf_transfer_text(state->sender.options.transfer).text, "name",
              nbf_json_text(source->entry.name), "size", NBF_COUNT(source->entry.size), "blocks",
              NBF_COUNT(layout->blocks), "source_packets", NBF_COUNT(layout->source_packets),
              "repair_packets", NBF_COUNT(repair), "packet_size", NBF_COUNT(layout->packet_size));
}

static void summarise(const send_state *state)
{
    const nbf_sender *sender = &state->sender;
    uint64_t elapsed = uv_hrtime() - state->started;
    nbf_phrase digest = nbf_digest_text(state->source.footer.digest);
    nbf_say("%s %" PRIu64 " datagrams, %s on the wire, in %s (%s)",
            state->complete ? "sent" : "stopped after", sender->datagrams,
            nbf_size_text(sender->bytes).text, nbf_time_text(elapsed).text,
            nbf_rate_text(sender->bytes, elapsed).text);
    if (state->complete)
        nbf_say("sha256 %s", digest.text);
    nbf_event("summary", "{sb sI sI sf ss*}", "complete", state->complete, "datagrams",
              NBF_COUNT(sender->datagrams), "wire_bytes", NBF_COUNT(sender->bytes), "seconds",
              (double)elapsed / 1e9, "sha256", state->complete ? digest.text : NULL);
}

static int transmit(send_state *state)
{
    const send_settings *settings = state->settings;
    nbf_sender_options options = {
        .layout = state->source.layout,
        .max_loss = settings->max_loss,
        .rate = settings->rate,
        .network_size = nbf_address_network_size(&settings->destination),
    };
    int error = uv_random(NULL, NULL, &options.transfer, sizeof options.transfer, 0, NULL);
    if (error)
        return nbf_fail(NBF_EXIT_FAILED, "cannot draw a transfer id: %s", uv_strerror(error));
    nbf_sender_init(&state->sender, &options);

    if (!nbf_loop_open(&state->loop, show_progress, state))
        return NBF_EXIT_FAILED;
    uv_timer_init(&state->loop.uv, &state->timer);
    state->timer.data = state;
    nbf_socket_options socket = settings->socket;
    socket.whole_size = state->source.layout.packet_size + NBF_DATAGRAM_OVERHEAD;
    state->udp = nbf_udp_towards(&state->loop, &settings->destination, &socket,
                                 (nbf_udp_callbacks){.drained = pump, .context = state});
    if (state->udp) {
        nbf_udp_wait_out_errors(state->udp, 60 * NBF_SECOND);
        announce(state);
        state->started = uv_hrtime();
        state->feed = nbf_feed_new(&state->loop, &state->source, state->sender.rows, pump, state);
    }
    nbf_loop_run(&state->loop);

    if (!state->loop.failed)
        summarise(state);
    nbf_feed_free(state->feed);
    nbf_udp_free(state->udp);
    return state->loop.failed ? NBF_EXIT_FAILED
           : state->complete  ? NBF_EXIT_DONE
                              : NBF_EXIT_INCOMPLETE;
}

static int run(const void *context)
{
    const send_settings *settings = context;
    if (settings->max_loss > NBF_MAX_LOSS)
        return nbf_fail(NBF_EXIT_USAGE, "--max-loss is at most %g%%", 100 * NBF_MAX_LOSS);
    send_state state = {.settings = settings};
    nbf_problem problem;
    int status = nbf_source_open(&state.source, settings->path, nbf_datagram_packet_size(MTU),
                                 settings->profile, &problem)
                     ? transmit(&state)
                     : nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
    nbf_source_close(&state.source);
    return status;
}

static const nbf_argument arguments[] = {
    {"PATH", NULL, nbf_parse_text, offsetof(send_settings, path), NULL, "the file to send"},
    {"ADDRESS", NULL, nbf_parse_destination, offsetof(send_settings, destination), NULL,
     "where to: HOST:PORT or [IPV6]:PORT"},
    {"--rate", "RATE", nbf_parse_rate, offsetof(send_settings, rate), "100M",
     "bits a second on the wire, or max"},
    {"--max-loss", "SHARE", nbf_parse_share, offsetof(send_settings, max_loss), "10%",
     "the packet loss to survive"},
    {"--profile", "NAME", nbf_parse_profile, offsetof(send_settings, profile), "fountain",
     "the code: fountain, or paper to study the published one"},
    NBF_INTERFACE_ARGUMENT(offsetof(send_settings, socket)),
    NBF_TTL_ARGUMENT(offsetof(send_settings, socket)),
    {0},
};

const nbf_command nbf_send_command = {
    .name = "send",
    .summary = "Send a file, with enough repair to need no reply",
    .example = "--rate 200M --max-loss 20% image.iso 192.0.2.7:9000",
    .arguments = arguments,
    .settings_size = sizeof(send_settings),
    .run = run,
};
