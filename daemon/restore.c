/* nbfec restore: turns a protected stream back into the plain one. */
#include <inttypes.h>
#include <stdio.h>

#include "daemon/options/command.h"
#include "daemon/options/keyring.h"
#include "daemon/streaming/tunnel.h"
#include "daemon/support/report.h"

enum {
    DROPS_BEFORE_A_HINT = 20
};

typedef struct {
    nbf_ends ends;
    bool unordered;
    const char *key;
    nbfec_stream_options options;
} restore_settings;

typedef struct {
    const restore_settings *settings;
    nbfec_stream_receiver *receiver;
    uint64_t turned_away;
    bool hinted;
    nbf_key_watch key_watch;
} restore_state;

static void push(void *context, const uint8_t *bytes, size_t size, uint64_t now)
{
    restore_state *state = context;
    state->turned_away += nbfec_stream_receiver_push(state->receiver, bytes, size, now) < 0;
}

static int take(void *context, nbfec_datagram *datagram, uint64_t now)
{
    return nbfec_stream_receiver_take(((restore_state *)context)->receiver, datagram, now);
}

static uint64_t deadline(void *context)
{
    return nbfec_stream_receiver_deadline(((restore_state *)context)->receiver);
}

static void announce(void *context)
{
    const restore_settings *settings = ((restore_state *)context)->settings;
    nbf_phrase destination = nbf_address_text(&settings->ends.destination);
    nbf_say("sending the plain stream to %s", destination.text);
    nbf_event("start", "{ss}", "destination", destination.text);
}

static void hint(restore_state *state, const nbfec_stream_receiver_counts *counts)
{
    if (state->hinted || counts->received + counts->repair > 0 ||
        counts->foreign + counts->unsupported < DROPS_BEFORE_A_HINT)
        return;
    state->hinted = true;
    nbf_warn("datagrams arrive, but %s",
             counts->foreign > counts->unsupported
                 ? "not from nbfec protect"
                 : "from nbfec send, or from a later version of nbfec protect");
}

static void report(void *context, nbf_tunnel_counts own, bool last)
{
    restore_state *state = context;
    const nbfec_stream_receiver_counts *counts = nbfec_stream_receiver_count(state->receiver);
    hint(state, counts);
    nbf_key_counts keys = {counts->received + counts->repair, counts->keyed, counts->unkeyed,
                           counts->unauthentic};
    nbf_key_watch_tick(&state->key_watch, keys, own.elapsed);
    char line[256];
    snprintf(line, sizeof line,
             "%" PRIu64 " received, %" PRIu64 " repaired, %" PRIu64 " lost, %" PRIu64 " late",
             counts->received, counts->repaired, counts->lost, counts->late);
    json_t *fields =
        json_pack("{sI sI sI sI sI sI sI sI sI sI sI sI sI sI sI sI}", "received",
                  NBF_COUNT(counts->received), "repaired", NBF_COUNT(counts->repaired), "lost",
                  NBF_COUNT(counts->lost), "late", NBF_COUNT(counts->late), "repair",
                  NBF_COUNT(counts->repair), "duplicate", NBF_COUNT(counts->duplicate), "foreign",
                  NBF_COUNT(counts->foreign), "damaged", NBF_COUNT(counts->damaged), "unsupported",
                  NBF_COUNT(counts->unsupported), "invalid", NBF_COUNT(counts->invalid), "keyed",
                  NBF_COUNT(keys.keyed), "unkeyed", NBF_COUNT(keys.unkeyed), "unauthentic",
                  NBF_COUNT(keys.unauthentic), "turned_away", NBF_COUNT(state->turned_away),
                  "overflow", NBF_COUNT(own.overflow), "unsent", NBF_COUNT(own.unsent));
    if (!last) {
        nbf_report_progress(0, 0, own.elapsed, line, fields);
        return;
    }
    nbf_say("%s", line);
    if (counts->foreign || counts->damaged || counts->unsupported || counts->invalid)
        nbf_say("dropped datagrams: %" PRIu64 " foreign, %" PRIu64 " damaged, %" PRIu64
                " unsupported, %" PRIu64 " invalid",
                counts->foreign, counts->damaged, counts->unsupported, counts->invalid);
    nbf_key_tell(keys);
    if (state->turned_away || own.overflow || own.unsent)
        nbf_say("dropped here: %" PRIu64 " for lack of memory, %" PRIu64
                " by our own socket, %" PRIu64 " unsent",
                state->turned_away, own.overflow, own.unsent);
    nbf_event("summary", "o", fields);
}

static int run(const void *context)
{
    restore_state state = {.settings = context};
    nbf_keyring ring = {0};
    if (!nbf_keyring_open(&ring, state.settings->key))
        return NBF_EXIT_FAILED;
    nbfec_stream_options options = state.settings->options;
    options.key = ring.key;
    options.unordered = state.settings->unordered;
    int error = nbfec_stream_receiver_new(&state.receiver, &options);
    nbf_keyring_close(&ring);
    if (error)
        return nbf_fail(NBF_EXIT_FAILED, "%s", nbfec_strerror(error));
    const nbf_tunnel_stage stage = {push, take, deadline, announce, report, &state};
    int status = nbf_tunnel_run(&stage, state.settings->ends, true);
    nbfec_stream_receiver_free(state.receiver);
    return status;
}

#define AT(field) offsetof(restore_settings, field)
static const nbf_argument arguments[] = {
    NBF_ENDS_OPERANDS(AT(ends), "where nbfec protect sends", "where the plain stream goes"),
    {"--unordered", NULL, NULL, AT(unordered), NULL,
     "pass each datagram on at once, without waiting for those before it"},
    {"--memory", "SIZE", nbf_parse_stream_memory, AT(options.memory), "64M",
     "the most memory for datagrams"},
    NBF_KEY_ARGUMENT(AT(key)),
    NBF_ENDS_OPTIONS(AT(ends)),
    {0},
};

const nbf_command nbf_restore_command = {
    .name = "restore",
    .summary = "Repair a protected stream, and pass on the plain one",
    .example = "0.0.0.0:6000 127.0.0.1:5001",
    .arguments = arguments,
    .settings_size = sizeof(restore_settings),
    .run = run,
};
