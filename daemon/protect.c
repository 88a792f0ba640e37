/* nbfec protect: adds repair to a stream of datagrams. */
#include <inttypes.h>
#include <stdio.h>

#include "daemon/options/command.h"
#include "daemon/options/keyring.h"
#include "daemon/streaming/tunnel.h"
#include "daemon/support/report.h"
#include "proto/redundancy.h"

typedef struct {
    nbf_ends ends;
    uint64_t latency;
    nbf_optional_share max_loss, repair;
    const char *key;
    nbfec_stream_options options;
} protect_settings;

typedef struct {
    const protect_settings *settings;
    nbfec_stream_sender *sender;
    uint64_t refused;
} protect_state;

static void push(void *context, const uint8_t *bytes, size_t size, uint64_t now)
{
    protect_state *state = context;
    int error = nbfec_stream_sender_push(state->sender, bytes, size, now);
    if (error && !state->refused++)
        nbf_warn("dropped a datagram of %zu bytes, and will only count others: %s", size,
                 nbfec_strerror(error));
}

static int take(void *context, nbfec_datagram *datagram, uint64_t now)
{
    return nbfec_stream_sender_take(((protect_state *)context)->sender, datagram, now);
}

static uint64_t deadline(void *context)
{
    return nbfec_stream_sender_deadline(((protect_state *)context)->sender);
}

static double max_loss(const protect_settings *settings)
{
    return settings->max_loss.given ? settings->max_loss.share : NBF_DEFAULT_LOSS;
}

static void announce(void *context)
{
    const protect_settings *settings = ((protect_state *)context)->settings;
    nbf_phrase destination = nbf_address_text(&settings->ends.destination);
    bool fixed = settings->repair.given;
    nbf_say("sending to %s with %s%g%% %s, within %s", destination.text, fixed ? "" : "repair for ",
            100 * (fixed ? settings->repair.share : max_loss(settings)), fixed ? "repair" : "loss",
            nbf_time_text(settings->latency).text);
    nbf_event("start", "{ss}", "destination", destination.text);
}

static void report(void *context, nbf_tunnel_counts own, bool last)
{
    const protect_state *state = context;
    const nbfec_stream_sender_counts *counts = nbfec_stream_sender_count(state->sender);
    char line[256];
    snprintf(line, sizeof line, "%" PRIu64 " datagrams and %" PRIu64 " of repair, %s in all",
             counts->source, counts->repair, nbf_size_text(counts->bytes).text);
    json_t *fields =
        json_pack("{sI sI sI sI sI sI sI sI}", "source", NBF_COUNT(counts->source), "repair",
                  NBF_COUNT(counts->repair), "blocks", NBF_COUNT(counts->blocks), "source_bytes",
                  NBF_COUNT(counts->source_bytes), "bytes", NBF_COUNT(counts->bytes), "refused",
                  NBF_COUNT(state->refused), "overflow", NBF_COUNT(own.overflow), "unsent",
                  NBF_COUNT(own.unsent));
    if (!last) {
        nbf_report_progress(0, 0, own.elapsed, line, fields);
        return;
    }
    nbf_say("sent %s, for a stream of %s", line, nbf_size_text(counts->source_bytes).text);
    if (state->refused || own.overflow || own.unsent)
        nbf_say("dropped here: %" PRIu64 " refused, %" PRIu64 " by our own socket, %" PRIu64
                " unsent",
                state->refused, own.overflow, own.unsent);
    nbf_event("summary", "o", fields);
}

static int configure(nbfec_stream_sender *sender, const protect_settings *settings)
{
    if (settings->max_loss.given && settings->repair.given)
        return nbf_fail(NBF_EXIT_USAGE, "give --max-loss or --repair, not both");
    int error = nbfec_stream_sender_set_latency(sender, settings->latency);
    if (error)
        return nbf_fail(NBF_EXIT_USAGE, "--latency: %s", nbfec_strerror(error));
    if (!settings->repair.given && nbfec_stream_sender_set_max_loss(sender, max_loss(settings)))
        return nbf_fail(NBF_EXIT_USAGE, "--max-loss is at most 90%%");
    if (settings->repair.given && nbfec_stream_sender_set_repair(sender, settings->repair.share))
        return nbf_fail(NBF_EXIT_USAGE, "--repair is at most 1000%%");
    return NBF_EXIT_DONE;
}

static int run(const void *context)
{
    protect_state state = {.settings = context};
    nbf_keyring ring = {0};
    if (!nbf_keyring_open(&ring, state.settings->key))
        return NBF_EXIT_FAILED;
    nbfec_stream_options options = state.settings->options;
    options.key = ring.key;
    int error = nbfec_stream_sender_new(&state.sender, &options);
    nbf_keyring_close(&ring);
    if (error)
        return nbf_fail(NBF_EXIT_FAILED, "%s", nbfec_strerror(error));
    const nbf_tunnel_stage stage = {push, take, deadline, announce, report, &state};
    int status = configure(state.sender, state.settings);
    if (status == NBF_EXIT_DONE)
        status = nbf_tunnel_run(&stage, state.settings->ends, false);
    nbfec_stream_sender_free(state.sender);
    return status;
}

#define AT(field) offsetof(protect_settings, field)
static const nbf_argument arguments[] = {
    NBF_ENDS_OPERANDS(AT(ends), "where the plain stream comes in", "where nbfec restore listens"),
    {"--latency", "TIME", nbf_parse_time, AT(latency), "50ms",
     "the longest that restore may hold a datagram"},
    {"--max-loss", "SHARE", nbf_parse_optional_open_share, AT(max_loss), NULL,
     "the packet loss to survive (default: 10%)"},
    {"--repair", "SHARE", nbf_parse_optional_open_share, AT(repair), NULL,
     "instead, a fixed amount of repair, as a share of the stream"},
    {"--memory", "SIZE", nbf_parse_stream_memory, AT(options.memory), "64M",
     "the most memory for datagrams"},
    NBF_KEY_ARGUMENT(AT(key)),
    NBF_ENDS_OPTIONS(AT(ends)),
    {0},
};

const nbf_command nbf_protect_command = {
    .name = "protect",
    .summary = "Add repair to a live UDP stream",
    .example = "--latency 100ms --max-loss 5% 127.0.0.1:5000 192.0.2.7:6000",
    .arguments = arguments,
    .settings_size = sizeof(protect_settings),
    .run = run,
};
