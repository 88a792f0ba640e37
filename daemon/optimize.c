/* nbfec optimize: searches for the extending distribution with the best threshold at a rate. */
#include "daemon/options/command.h"
#include "daemon/options/design.h"
#include "daemon/results/ensemble.h"
#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"
#include "lib/analysis/density.h"
#include "lib/analysis/optimizer.h"

typedef struct {
    nbf_design_options options;
    nbf_optional_number seed;
    unsigned p;
} optimize_settings;

static void search(nbf_optimizer *optimizer)
{
    nbf_catch_interrupts();
    int told = -1;
    for (double done = 0; done < 1 && !(nbf_interrupted() && optimizer->trials);) {
        done = nbf_optimizer_step(optimizer);
        if ((int)(10 * done) > told) {
            told = (int)(10 * done);
            nbf_say("%3d%%  threshold %.6f after trial %u", 10 * told, optimizer->best.threshold,
                    optimizer->trials);
        }
    }
    if (nbf_interrupted())
        nbf_say("interrupted: this is the best so far");
}

static int run(const void *context)
{
    const optimize_settings *settings = context;
    if (!settings->options.design.rate)
        return nbf_fail(NBF_EXIT_USAGE, "--code-rate is missing (see nbfec optimize --help)");
    nbf_design design;
    nbf_problem problem;
    if (!nbf_design_options_read(&settings->options, settings->p, &design, &problem) ||
        !nbf_check_extending_rate(&design, &problem))
        return nbf_fail(NBF_EXIT_USAGE, "%s", problem.text);

    nbf_ensemble ensemble;
    nbf_optimizer optimizer;
    nbf_ensemble_init(&ensemble, &design, settings->p);
    nbf_optimizer_start(&optimizer, &ensemble, nbf_real(design.rate), settings->seed.value);
    search(&optimizer);
    nbf_optimizer_finish(&optimizer);
    return nbf_report_ensemble(&ensemble, nbf_threshold(&ensemble), "exact");
}

static const nbf_argument arguments[] = {
    {"--code-rate", "R", nbf_parse_code_rate, offsetof(optimize_settings, options.design.rate),
     NULL, "the rate to reach, such as 0.4 or 1/3 (required)"},
    NBF_MOTHER_ARGUMENTS(offsetof(optimize_settings, options)),
    NBF_FIELD_ARGUMENT(offsetof(optimize_settings, p)),
    {"--seed", "N", nbf_parse_number, offsetof(optimize_settings, seed), "0",
     "the same seed gives the same result"},
    {0},
};

const nbf_command nbf_optimize_command = {
    .name = "optimize",
    .summary = "Find the best extending distribution for a rate, by differential evolution",
    .example = "--code-rate 0.4",
    .arguments = arguments,
    .settings_size = sizeof(optimize_settings),
    .run = run,
};
