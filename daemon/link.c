/* nbfec link: relays datagrams through a model of a lossy channel. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "daemon/command.h"
#include "daemon/net/udp.h"
#include "daemon/report.h"
#include "lib/analysis/channel.h"

typedef struct {
    nbf_address listen, destination;
    nbf_channel_model model;
    nbf_optional_number seed;
} link_settings;

typedef struct {
    nbf_loop loop;
    nbf_udp *input, *output;
    nbf_channel channel;
    uint64_t received, lost;
} link_state;

static void forward(nbf_udp *output, const nbf_incoming *datagram)
{
    uint8_t *bytes = nbf_udp_reserve(output, datagram->size);
    if (!bytes && nbf_udp_flush(output))
        bytes = nbf_udp_reserve(output, datagram->size);
    if (!bytes)
        return;
    memcpy(bytes, datagram->bytes, datagram->size);
    nbf_udp_commit(output, datagram->size);
}

static void on_received(void *context, const nbf_incoming *datagrams, size_t count)
{
    link_state *state = context;
    state->received += count;
    for (size_t i = 0; i < count; i++) {
        if (nbf_channel_loses(&state->channel))
            state->lost++;
        else
            forward(state->output, &datagrams[i]);
    }
    nbf_udp_pause(state->input, !nbf_udp_flush(state->output));
}

static void on_drained(void *context)
{
    link_state *state = context;
    nbf_udp_pause(state->input, false);
}

static void summarise(const link_state *state)
{
    const nbf_udp_counts *output = nbf_udp_count(state->output);
    uint64_t unsent = state->received - state->lost - output->sent;
    nbf_say("dropped %" PRIu64 " of %" PRIu64 " datagrams (%s), and forwarded %" PRIu64,
            state->lost, state->received, nbf_share_text(state->lost, state->received).text,
            output->sent);
    if (unsent)
        nbf_say("could not send %" PRIu64 " more: %s", unsent,
                output->refused ? strerror(output->error) : "the socket was full");
    nbf_event("summary", "{sI sI sI sI}", "received", NBF_COUNT(state->received), "lost",
              NBF_COUNT(state->lost), "forwarded", NBF_COUNT(output->sent), "unsent",
              NBF_COUNT(unsent));
}

static void announce(const link_settings *settings, uint64_t seed)
{
    /* A string, since JSON readers round large numbers. */
    char seed_text[24];
    snprintf(seed_text, sizeof seed_text, "%" PRIu64, seed);
    nbf_phrase destination = nbf_address_text(&settings->destination);
    nbf_say("relaying to %s with %g%% loss, seed %s", destination.text, 100 * settings->model.loss,
            seed_text);
    nbf_event("start", "{ss ss}", "destination", destination.text, "seed", seed_text);
}

static int run(const void *context)
{
    const link_settings *settings = context;
    uint64_t seed = settings->seed.given ? settings->seed.value : (uint32_t)uv_hrtime();
    link_state state = {0};
    nbf_channel_init(&state.channel, &settings->model, seed);

    if (!nbf_loop_open(&state.loop, NULL, NULL))
        return NBF_EXIT_FAILED;
    const nbf_socket_options options = {0};
    state.output = nbf_udp_towards(&state.loop, &settings->destination, &options,
                                   (nbf_udp_callbacks){NULL, on_drained, &state});
    if (state.output)
        state.input = nbf_udp_listen(&state.loop, &settings->listen, &options,
                                     (nbf_udp_callbacks){on_received, NULL, &state});
    if (state.input)
        announce(settings, seed);
    nbf_loop_run(&state.loop);

    if (state.input)
        summarise(&state);
    nbf_udp_free(state.input);
    nbf_udp_free(state.output);
    return state.loop.failed ? NBF_EXIT_FAILED : NBF_EXIT_DONE;
}

static const nbf_argument arguments[] = {
    {"LISTEN", NULL, nbf_parse_listening_address, offsetof(link_settings, listen), NULL,
     "where to listen: HOST:PORT or [IPV6]:PORT"},
    {"ADDRESS", NULL, nbf_parse_destination, offsetof(link_settings, destination), NULL,
     "where to forward"},
    {"--loss", "SHARE", nbf_parse_share, offsetof(link_settings, model.loss), "0%",
     "the chance that a datagram is dropped"},
    {"--seed", "N", nbf_parse_number, offsetof(link_settings, seed), NULL,
     "the same seed drops the same datagrams"},
    {0},
};

const nbf_command nbf_link_command = {
    .name = "link",
    .summary = "Relay UDP datagrams, and lose some on purpose",
    .example = "--loss 20% --seed 1 127.0.0.1:9001 127.0.0.1:9000",
    .arguments = arguments,
    .settings_size = sizeof(link_settings),
    .run = run,
};
