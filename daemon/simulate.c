/* nbfec simulate: measures the real codec over a model of a lossy channel. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

#include "daemon/options/channel.h"
#include "daemon/options/command.h"
#include "daemon/options/design.h"
#include "daemon/results/outcomes.h"
#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"
#include "lib/field/f16.h"
#include "proto/numbers.h"

#define MAX_TRIALS 1000000000
#define MAX_REPAIR 10000000
#define LEAST_FAILURE 1e-8
#define USUAL_TRIALS 1000
#define USUAL_FAILURES 10 /* that the trials should expect at --max-failure */
#define QUIET_TIME (500 * NBF_MILLISECOND)
#define PROGRESS_GAP (100 * NBF_MILLISECOND)

typedef struct {
    bool given, in_percent;
    double amount;
} repair_amount;

typedef struct {
    uint32_t source_packets;
    nbf_shares losses;
    nbf_channel_options channel;
    repair_amount repair;
    double max_failure;
    uint32_t trials;
    nbf_optional_number seed;
    nbfec_profile profile;
    bool iterative;
    nbf_design_options design;
    bool csv;
} simulate_settings;

typedef struct {
    const simulate_settings *settings;
    nbf_channel_model models[NBF_MAX_SHARES];
    uint32_t model_count;
    nbf_experiment experiment;
    uint32_t trials; /* for each model */
    uint64_t trials_run;
    uint64_t start, next_progress;
    json_t *results;
} sweep;

static void show_progress(sweep *s, double loss)
{
    uint64_t now = uv_hrtime();
    if (now < s->next_progress)
        return;
    s->next_progress = now + PROGRESS_GAP;
    char detail[32];
    snprintf(detail, sizeof detail, "at %.4g%% loss", 100 * loss);
    nbf_report_progress(s->trials_run, (uint64_t)s->trials * s->model_count, now - s->start, detail,
                        NULL);
}

static void state_limits(const nbf_simulation *simulation, double max_failure)
{
    uint32_t trials = simulation->erased.total, unfinished = trials - simulation->overhead.total;
    if (unfinished)
        nbf_say("at %.4g%% loss, %u of %u blocks were given up after %u packets",
                100 * simulation->loss, unfinished, trials, simulation->most_sent);
    double least = nbf_trials_for_quantile(max_failure);
    if (trials < least)
        nbf_say("at %.4g%% loss, %u trials cannot show what repair keeps failures to %g%%: that "
                "takes --trials %.0f or more",
                100 * simulation->loss, trials, 100 * max_failure, least);
}

static int note_result(sweep *s, const nbf_simulation *simulation)
{
    json_t *fields = nbf_outcome_fields(simulation, s->settings->max_failure);
    if (json_array_append_new(s->results, fields) != 0)
        return NBFEC_ERROR_MEMORY;
    state_limits(simulation, s->settings->max_failure);
    nbf_event("result", "O", fields);
    return 0;
}

static int simulate_model(sweep *s)
{
    nbf_simulation simulation;
    int error = nbf_simulation_init(&simulation, &s->experiment);
    while (!error && !simulation.wrong && !nbf_interrupted() &&
           simulation.erased.total < s->trials) {
        error = nbf_simulation_run_trial(&simulation);
        s->trials_run++;
        show_progress(s, simulation.loss);
    }
    if (!error && !simulation.wrong && simulation.erased.total > 0)
        error = note_result(s, &simulation);
    nbf_simulation_free(&simulation);
    if (simulation.wrong)
        return nbf_fail(NBF_EXIT_FAILED, "trial %u decoded to wrong bytes: a defect of the codec",
                        simulation.erased.total);
    return error ? nbf_fail(NBF_EXIT_FAILED, "%s", nbfec_strerror(error)) : NBF_EXIT_DONE;
}

static int simulate_models(sweep *s, const nbf_trace *trace)
{
    nbf_catch_interrupts();
    s->start = uv_hrtime();
    s->next_progress = s->start + QUIET_TIME;
    int status = NBF_EXIT_DONE;
    for (uint32_t i = 0; i < s->model_count && !status && !nbf_interrupted() && !ferror(stdout);
         i++) {
        s->experiment.model = s->models[i];
        s->experiment.model.trace = trace->lost;
        s->experiment.model.trace_length = trace->length;
        status = simulate_model(s);
    }
    nbf_say("%s %llu trials in %s", nbf_interrupted() ? "interrupted after" : "ran",
            (unsigned long long)s->trials_run, nbf_time_text(uv_hrtime() - s->start).text);
    if (json_array_size(s->results) > 0 && !nbf_reports_json())
        (s->settings->csv ? nbf_outcomes_print_csv : nbf_outcomes_print_tables)(s->results);
    if (fflush(stdout) != 0 || ferror(stdout))
        return nbf_fail(NBF_EXIT_FAILED, "cannot write the results: %s", strerror(errno));
    return status;
}

static bool check_code(const simulate_settings *settings, nbf_problem *problem)
{
    nbfec_design given = nbf_design_options_given(&settings->design);
    if (settings->profile == NBFEC_PROFILE_PAPER)
        return nbf_design_options_read(&settings->design, NBF_PLANES, &(nbf_design){0}, problem);
    return !(settings->iterative || given.lambda || given.rho || given.extend || given.rate ||
             given.bits || given.cluster) ||
           nbf_problem_set(problem, "--iterative, --lambda, --rho, --extend, --code-rate, --bits "
                                    "and --cluster need --profile paper");
}

static double repair_packets(const simulate_settings *settings)
{
    const repair_amount *repair = &settings->repair;
    return repair->in_percent ? ceil(repair->amount * settings->source_packets / 100 - 1e-9)
                              : repair->amount;
}

static bool plan_sweep(sweep *s, nbf_problem *problem)
{
    const simulate_settings *settings = s->settings;
    const nbf_channel_options *channel = &settings->channel;
    const nbf_shares *losses = &settings->losses;
    if (settings->csv && nbf_reports_json())
        return nbf_problem_set(problem, "--csv and --json both set the output: give one");
    if (repair_packets(settings) > MAX_REPAIR)
        return nbf_problem_set(problem, "--repair: the limit is %d packets", MAX_REPAIR);
    s->model_count = losses->count ? losses->count : 1;
    for (uint32_t i = 0; i < s->model_count; i++)
        if (!nbf_channel_options_read(channel, losses->count ? &losses->values[i] : NULL,
                                      &s->models[i], problem))
            return false;
    if (!losses->count && !channel->gemodel && !channel->trace && !channel->period)
        return nbf_problem_set(problem, "say what is lost: --loss, --gemodel, --trace or --period");
    s->trials = settings->trials
                    ? settings->trials
                    : (uint32_t)fmax(USUAL_TRIALS, round(USUAL_FAILURES / settings->max_failure));
    return check_code(settings, problem);
}

static int simulate_code(sweep *s, const nbf_trace *trace)
{
    const simulate_settings *settings = s->settings;
    nbfec_design design = nbf_design_options_given(&settings->design);
    nbfec_code_options options = {
        .profile = settings->profile,
        .iterative = settings->iterative,
        .design = settings->profile == NBFEC_PROFILE_PAPER ? &design : NULL,
    };
    uint32_t k = settings->source_packets;
    nbfec_code *code;
    int error = nbfec_code_new(&code, k, &options);
    if (error)
        return nbf_fail(error == NBFEC_ERROR_MEMORY ? NBF_EXIT_FAILED : NBF_EXIT_USAGE,
                        "cannot build the code for K = %u: %s", k, nbfec_strerror(error));
    s->experiment = (nbf_experiment){
        .code = code,
        .source_packets = k,
        .length = settings->repair.given ? k + (uint32_t)repair_packets(settings)
                                         : (uint32_t)nbfec_code_length(code),
        .seed = settings->seed.value,
    };
    if (trace->lost && trace->length < 10 * (uint64_t)s->experiment.length)
        nbf_say("the trace has only %u packets and each block takes %u, so the trials share their "
                "losses, and may not speak for the link",
                trace->length, s->experiment.length);
    s->results = json_array();
    int status = simulate_models(s, trace);
    json_decref(s->results);
    nbfec_code_free(code);
    return status;
}

static int run(const void *context)
{
    sweep s = {.settings = context};
    nbf_problem problem;
    if (!plan_sweep(&s, &problem))
        return nbf_fail(NBF_EXIT_USAGE, "%s", problem.text);
    nbf_trace trace;
    if (!nbf_channel_options_load(&s.settings->channel, &trace, &problem))
        return nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
    int status = simulate_code(&s, &trace);
    free(trace.lost);
    return status;
}

static bool parse_source_packets(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, 1, NBFEC_MAX_SOURCE_PACKETS, value, problem);
}

static bool parse_trials(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, 1, MAX_TRIALS, value, problem);
}

static bool parse_repair(const char *text, void *value, nbf_problem *problem)
{
    repair_amount *repair = value;
    const char *unit = nbf_read_decimal(text, &repair->amount);
    repair->given = true;
    repair->in_percent = unit && strcmp(unit, "%") == 0;
    return repair->in_percent || (unit && !*unit && !strchr(text, '.')) ||
           nbf_problem_set(problem, "'%s' is not a number of packets, or a share of K such as 20%%",
                           text);
}

/* Failure rates are commonly written as powers of ten, which nobody means as a percentage. */
static bool parse_failure(const char *text, void *value, nbf_problem *problem)
{
    double *chance = value;
    char *end;
    *chance = strtod(text, &end);
    if ((*end || !strcasestr(text, "e-")) && !nbf_parse_share(text, chance, problem))
        return false;
    return (*chance >= LEAST_FAILURE * (1 - 1e-9) && *chance <= 0.5) ||
           nbf_problem_set(problem, "'%s' is not from 1e-8, which takes 10^9 trials, to 50%%",
                           text);
}

#define AT(field) offsetof(simulate_settings, field)

static const nbf_argument arguments[] = {
    {"-k", "K", parse_source_packets, AT(source_packets), "1000", "source packets in a block"},
    {"--loss", "LIST", nbf_parse_shares, AT(losses), NULL,
     "the share of packets lost; or several, such as 5%,10%,20%"},
    NBF_CHANNEL_ARGUMENTS(AT(channel)),
    {"--repair", "AMOUNT", parse_repair, AT(repair), NULL,
     "repair packets to send, such as 150 or 15% of K (default: about K + 128)"},
    {"--max-failure", "SHARE", parse_failure, AT(max_failure), "1%",
     "find the repair with which at most this share of blocks fails, such as 0.1% or 1e-4"},
    {"--trials", "N", parse_trials, AT(trials), NULL,
     "blocks for each loss (default: 1000, or more for a small --max-failure)"},
    {"--seed", "N", nbf_parse_number, AT(seed), "1", "the same seed loses the same packets"},
    {"--profile", "NAME", nbf_parse_profile, AT(profile), "fountain",
     "fountain, or paper, which takes the next seven options"},
    {"--iterative", NULL, NULL, AT(iterative), NULL, "decode without inactivation"},
    NBF_MOTHER_ARGUMENTS(AT(design)),
    NBF_EXTENSION_ARGUMENTS(AT(design)),
    {"--csv", NULL, NULL, AT(csv), NULL, "print CSV on standard output"},
    {0},
};

const nbf_command nbf_simulate_command = {
    .name = "simulate",
    .summary = "Measure erasure rates, overhead and the repair needed over a lossy channel",
    .example = "-k 1000 --loss 5%,10% --burst 4 --repair 20%",
    .arguments = arguments,
    .settings_size = sizeof(simulate_settings),
    .run = run,
};
