/* nbfec link: relays datagrams, and their replies, through a model of a bad link. */
#include <stdlib.h>
#include <string.h>
#include <uv.h>

#include "daemon/options/command.h"
#include "daemon/relaying/options.h"
#include "daemon/relaying/relay.h"
#include "daemon/support/report.h"
#include "proto/numbers.h"

enum {
    MAX_CLIENTS = 16384
};

typedef struct {
    nbf_ends ends;
    nbf_direction_options directions[NBF_DIRECTIONS];
    bool both, follows_port;
    nbf_optional_number seed;
    uint64_t memory, idle;
    uint32_t clients;
} link_settings;

/* What a direction's model borrows. */
typedef struct {
    nbf_trace trace;
    nbf_alteration *alterations;
} replay;

static bool parse_clients(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, 1, MAX_CLIENTS, value, problem);
}

static bool parse_memory(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_size(text, value, problem) &&
           (*(uint64_t *)value >= NBF_MEBIBYTE || nbf_problem_set(problem, "the least is 1M"));
}

static bool read_models(const link_settings *settings, nbf_relay_plan *plan, nbf_problem *problem)
{
    for (size_t i = 0; i < NBF_DIRECTIONS; i++) {
        const nbf_direction_options *options = &settings->directions[i];
        nbf_problem cause;
        if (!nbf_direction_options_read(options, &plan->models[i], &cause))
            return nbf_problem_set(problem, "%s%s",
                                   i == NBF_RETURN ? "among the --return- options, " : "",
                                   cause.text);
        if (options->record && strcmp(options->record, "-") == 0)
            return nbf_problem_set(problem, "a record needs a file, not '-'");
        plan->models[i].header_size = nbf_address_network_size(&settings->ends.destination);
    }
    if (settings->both && nbf_direction_options_impair(&settings->directions[NBF_RETURN]))
        return nbf_problem_set(problem, "--both and the --return- options each say what happens "
                                        "to replies: give one or the other");
    return true;
}

static bool load_traces(const link_settings *settings, nbf_relay_plan *plan, replay *replays,
                        nbf_problem *problem)
{
    for (size_t i = 0; i < NBF_DIRECTIONS; i++) {
        if (!nbf_channel_options_replay(&settings->directions[i].channel, &replays[i].trace,
                                        &replays[i].alterations, problem))
            return false;
        plan->models[i].channel.trace = replays[i].trace.lost;
        plan->models[i].channel.trace_length = replays[i].trace.length;
        plan->models[i].replay = replays[i].alterations;
        if (replays[i].trace.lost)
            nbf_say("replaying the %s of %u datagrams",
                    replays[i].alterations ? "losses, duplicates, corruption and delays" : "losses",
                    replays[i].trace.length);
    }
    if (settings->both)
        plan->models[NBF_RETURN] = plan->models[NBF_FORWARD];
    return true;
}

static int open_records(const link_settings *settings, nbf_recorder *recorders)
{
    const nbf_direction_options *options = settings->directions;
    for (size_t i = 0; i < NBF_DIRECTIONS; i++) {
        nbf_problem problem;
        if (!nbf_recorder_open(&recorders[i], options[i].record, &problem))
            return nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
        for (size_t j = 0; j < NBF_DIRECTIONS; j++)
            if (nbf_recorder_writes_to(&recorders[i], options[j].channel.trace))
                return nbf_fail(NBF_EXIT_USAGE, "recording to %s would overwrite the trace",
                                nbf_path_text(options[i].record).text);
    }
    if (nbf_recorder_writes_to(&recorders[NBF_FORWARD], options[NBF_RETURN].record))
        return nbf_fail(NBF_EXIT_USAGE, "--record and --return-record each need their own file");
    return NBF_EXIT_DONE;
}

static int run(const void *context)
{
    const link_settings *settings = context;
    nbf_relay_plan plan = {
        .ends = settings->ends,
        .seed = settings->seed.given ? settings->seed.value : (uint32_t)uv_hrtime(),
        .memory = settings->memory,
        .clients = settings->clients,
        .idle = settings->idle,
        .follows_port = settings->follows_port,
    };
    nbf_problem problem;
    if (!read_models(settings, &plan, &problem) || !nbf_ends_settle(&plan.ends, false, &problem))
        return nbf_fail(NBF_EXIT_USAGE, "%s", problem.text);

    replay replays[NBF_DIRECTIONS] = {0};
    int status = load_traces(settings, &plan, replays, &problem)
                     ? open_records(settings, plan.recorders)
                     : nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
    if (status == NBF_EXIT_DONE)
        status = nbf_relay_run(&plan);
    for (size_t i = 0; i < NBF_DIRECTIONS; i++) {
        if (!nbf_recorder_close(&plan.recorders[i], &problem) && status == NBF_EXIT_DONE)
            status = nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
        free(replays[i].trace.lost);
        free(replays[i].alterations);
    }
    return status;
}

#define AT(field) offsetof(link_settings, field)
/* clang-format off */
#define RETURN_ROW(name, value, parse, offset, help)                                               \
    {"--return-" name, value, parse, offset, NULL, "as --" name ", for replies"}
/* clang-format on */

static const nbf_argument arguments[] = {
    NBF_ENDS_OPERANDS(AT(ends), "where clients send", "where to forward"),
    NBF_DIRECTION_ROWS(NBF_PLAIN_ROW, AT(directions[NBF_FORWARD])),
    {"--seed", "N", nbf_parse_number, AT(seed), NULL,
     "the same seed gives the nth datagram the same fate"},
    {"--both", NULL, NULL, AT(both), NULL,
     "impair replies alike; otherwise only --return- options touch them"},
    NBF_DIRECTION_ROWS(RETURN_ROW, AT(directions[NBF_RETURN])),
    {"--memory", "SIZE", parse_memory, AT(memory), "256M",
     "for the datagrams that wait, in each direction"},
    {"--clients", "N", parse_clients, AT(clients), "1024", "the most clients at once"},
    {"--idle", "TIME", nbf_parse_time, AT(idle), "5min",
     "forget a client that is silent this long; 0s is never"},
    {"--follow-port", NULL, NULL, AT(follows_port), NULL,
     "keep each client to the port that first answers it, as TFTP needs"},
    NBF_ENDS_OPTIONS(AT(ends)),
    {0},
};

const nbf_command nbf_link_command = {
    .name = "link",
    .summary = "Relay UDP datagrams and their replies, with loss, delay and other faults",
    .example = "--loss 20% --delay 40ms --seed 1 127.0.0.1:9001 127.0.0.1:9000",
    .arguments = arguments,
    .settings_size = sizeof(link_settings),
    .run = run,
};
