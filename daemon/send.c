/* nbfec send: turns the options into a plan for a transmission. */
#include <inttypes.h>
#include <string.h>

#include "daemon/options/command.h"
#include "daemon/options/keyring.h"
#include "daemon/sending/messages.h"
#include "daemon/sending/transmission.h"
#include "daemon/support/buffer.h"
#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"
#include "proto/redundancy.h"

/* For the program itself, its libraries, threads and socket. */
#define BASE_MEMORY (12 * NBF_MEBIBYTE)
enum {
    MIN_MTU = 576,
    MAX_MTU = 65535,
    RECIPIENT_MEMORY = 1024 /* with its part of the summary */
};

typedef struct {
    nbf_words paths;
    nbf_address destination;
    uint64_t rate;
    nbf_optional_share max_loss;
    bool forever;
    uint32_t receivers;
    uint32_t mtu;
    uint64_t memory;
    nbfec_profile profile;
    const char *key;
    nbf_socket_options socket;
} send_settings;

static bool parse_max_loss(const char *text, void *value, nbf_problem *problem)
{
    const nbf_optional_share *loss = value;
    return nbf_parse_optional_share(text, value, problem) &&
           (loss->share <= NBF_MAX_LOSS ||
            nbf_problem_set(problem, "it is at most %g%%", 100 * NBF_MAX_LOSS));
}

static bool parse_receivers(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, 1, NBF_MAX_RECEIVERS, value, problem);
}

static bool parse_mtu(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, MIN_MTU, MAX_MTU, value, problem);
}

static int too_little_memory(uint64_t least)
{
    return nbf_fail(NBF_EXIT_USAGE, "--memory is too small: this transfer needs %" PRIu64 "M",
                    nbf_divide_up(least, NBF_MEBIBYTE));
}

static int send_pipe(const send_settings *settings, nbf_sending_plan *plan,
                     nbf_sender_options *options)
{
    if (settings->forever || settings->receivers)
        return nbf_fail(NBF_EXIT_USAGE,
                        "%s needs files, since a pipe can be read only once: use --max-loss",
                        settings->forever ? "--forever" : "--receivers");
    plan->pipe = (nbf_segmenter_options){
        .packet_size = nbf_datagram_packet_size(settings->mtu),
        .profile = settings->profile,
        .max_loss = options->max_loss,
        .rate = settings->rate,
    };
    uint64_t least = BASE_MEMORY + nbf_segmenter_least_memory(&plan->pipe);
    if (settings->memory < least)
        return too_little_memory(least);
    plan->pipe.memory = settings->memory - BASE_MEMORY;
    nbf_problem problem;
    if (!nbf_input_check(&plan->pipe_size, &problem))
        return nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
    /* Segments vary in size. */
    nbf_return_freed_buffers();
    options->mode = NBF_SEND_PIPE;
    nbf_sender_init(&plan->sender, options);
    plan->socket.whole_size =
        plan->pipe.packet_size + (uint32_t)nbf_cipher_overhead(options->cipher);
    return nbf_transmit(plan);
}

static int send_source(const send_settings *settings, nbf_sending_plan *plan,
                       nbf_sender_options *options)
{
    options->layout = plan->source->layout;
    options->mode = settings->receivers ? NBF_SEND_UNTIL_REPORTS
                    : settings->forever ? NBF_SEND_FOREVER
                                        : NBF_SEND_ENOUGH;
    nbf_sender_init(&plan->sender, options);
    plan->receivers = settings->receivers;
    plan->least_rows = settings->max_loss.given ? plan->sender.rows_enough : 0;
    plan->socket.whole_size =
        options->layout.packet_size + (uint32_t)nbf_cipher_overhead(options->cipher);

    uint64_t taken = BASE_MEMORY + (uint64_t)settings->receivers * RECIPIENT_MEMORY +
                     nbf_catalog_memory(&plan->source->catalog);
    uint64_t least = taken + nbf_buffering_least(&plan->sender);
    if (settings->memory < least)
        return too_little_memory(least);
    plan->buffering = nbf_buffering_choose(&plan->sender, settings->memory - taken);
    return nbf_transmit(plan);
}

static int stop_listing(const send_settings *settings)
{
    bool complete = settings->forever && !settings->receivers;
    nbf_tell_sender_summary(&(nbf_transmission){.roll.wanted = settings->receivers}, complete);
    return complete ? NBF_EXIT_DONE : NBF_EXIT_INCOMPLETE;
}

static int send_paths(const send_settings *settings, nbf_cipher *cipher)
{
    nbf_catch_interrupts();
    nbf_sending_plan plan = {.destination = settings->destination, .socket = settings->socket};
    nbf_sender_options options = {
        .cipher = cipher,
        .max_loss = settings->max_loss.given ? settings->max_loss.share : NBF_DEFAULT_LOSS,
        .rate = settings->rate,
        .network_size = nbf_address_network_size(&settings->destination),
    };
    if (!nbf_cipher_draw(cipher, &options.transfer, &options.first_sequence))
        return nbf_fail(NBF_EXIT_FAILED, "libcrypto has no random bytes for a transfer id");
    const nbf_words *paths = &settings->paths;
    for (uint32_t i = 0; i < paths->count; i++)
        if (strcmp(paths->words[i], "-") == 0)
            return paths->count == 1
                       ? send_pipe(settings, &plan, &options)
                       : nbf_fail(NBF_EXIT_USAGE, "- is standard input, which takes no other path");

    nbf_source source;
    nbf_problem problem;
    plan.source = &source;
    int status =
        nbf_source_open(&source, paths->words, paths->count,
                        nbf_datagram_packet_size(settings->mtu), settings->profile, &problem)
            ? send_source(settings, &plan, &options)
        : nbf_interrupted() ? stop_listing(settings)
                            : nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
    nbf_source_close(&source);
    return status;
}

static int run(const void *context)
{
    const send_settings *settings = context;
    nbf_cipher *cipher;
    int status =
        nbf_keyring_cipher(&cipher, settings->key) ? send_paths(settings, cipher) : NBF_EXIT_FAILED;
    nbf_cipher_free(cipher);
    return status;
}

static const nbf_argument arguments[] = {
    {"PATH...", NULL, NULL, offsetof(send_settings, paths), NULL,
     "the files and folders to send, or - for standard input"},
    {"ADDRESS", NULL, nbf_parse_destination, offsetof(send_settings, destination), NULL,
     "where to: HOST:PORT or [IPV6]:PORT"},
    {"--rate", "RATE", nbf_parse_rate, offsetof(send_settings, rate), "100M",
     "bits a second on the wire, or max"},
    {"--max-loss", "SHARE", parse_max_loss, offsetof(send_settings, max_loss), NULL,
     "send enough for this packet loss (default: 10%)"},
    {"--forever", NULL, NULL, offsetof(send_settings, forever), NULL,
     "keep sending new packets until interrupted"},
    {"--receivers", "N", parse_receivers, offsetof(send_settings, receivers), NULL,
     "keep sending until N receivers have reported, and list them"},
    NBF_KEY_ARGUMENT(offsetof(send_settings, key)),
    NBF_INTERFACE_ARGUMENT(offsetof(send_settings, socket)),
    NBF_TTL_ARGUMENT(offsetof(send_settings, socket)),
    {"--mtu", "BYTES", parse_mtu, offsetof(send_settings, mtu), "1500",
     "the largest IP packet that the path carries"},
    {"--memory", "SIZE", nbf_parse_size, offsetof(send_settings, memory), "256M",
     "the most memory to use"},
    {"--profile", "NAME", nbf_parse_profile, offsetof(send_settings, profile), "fountain",
     "the code: fountain, or paper to study the published one"},
    {0},
};

const nbf_command nbf_send_command = {
    .name = "send",
    .summary = "Send files or a pipe, with enough repair to need no reply",
    .example = "--rate 200M --max-loss 20% image.iso 192.0.2.7:9000",
    .arguments = arguments,
    .settings_size = sizeof(send_settings),
    .run = run,
};
