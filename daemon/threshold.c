/* nbfec threshold: the erasure rate up to which an ensemble of extended codes decodes. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/options/command.h"
#include "daemon/options/design.h"
#include "daemon/results/ensemble.h"
#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"
#include "lib/analysis/density.h"
#include "lib/analysis/monte_carlo.h"

typedef struct {
    nbf_design_options options;
    nbf_optional_number group, seed;
    nbf_columns masks;
    unsigned p;
    bool incremental, monte_carlo;
} threshold_settings;

static bool parse_masks(const char *text, void *value, nbf_problem *problem)
{
    nbf_columns *masks = value;
    masks->count = 0;
    const char *next = text;
    do {
        char *end;
        long mask = strtol(next, &end, 10);
        if (mask < 1 || mask > 15)
            return nbf_problem_set(problem,
                                   "'%s' is not a list of masks from 1 to 15, such as 7,11", text);
        if (masks->count == NBF_MAX_EXTENSION)
            return nbf_problem_set(problem, "a symbol has at most %u extended bits",
                                   NBF_MAX_EXTENSION);
        masks->masks[masks->count++] = (uint8_t)mask;
        next = end + strspn(end, ", \t\r\n");
    } while (*next);
    return true;
}

static bool choose_rule(const threshold_settings *settings, unsigned most, nbf_extension_rule *rule,
                        nbf_problem *problem)
{
    const nbf_columns *masks = &settings->masks;
    *rule = (nbf_extension_rule){settings->options.design.bits, masks->count, *masks};
    if (settings->options.cluster + settings->group.given + (masks->count > 0) +
            settings->incremental >
        1)
        return nbf_problem_set(problem, "give only one of --cluster, --group, --masks and "
                                        "--incremental: each says where the bits go");
    if (masks->count > 0 && rule->bits != NBFEC_BITS_BEST)
        return nbf_problem_set(problem, "--masks and --bits both choose the bits: give one");
    for (unsigned i = 0; i < masks->count; i++)
        if (masks->masks[i] >> settings->p)
            return nbf_problem_set(problem, "--masks: %u is not a mask of F%u", masks->masks[i],
                                   1U << settings->p);
    if (masks->count > most)
        return nbf_problem_set(problem, "--masks: a symbol of F%u takes at most %u",
                               1U << settings->p, most);
    if (settings->group.given && (settings->group.value < 1 || settings->group.value > most))
        return nbf_problem_set(problem, "--group: a symbol of F%u takes from 1 to %u extended bits",
                               1U << settings->p, most);
    if (settings->group.given)
        rule->group = (unsigned)settings->group.value;
    return true;
}

static bool extend_incrementally(nbf_ensemble *ensemble, const nbf_design *design,
                                 nbf_problem *problem)
{
    double rate = nbf_real(design->rate);
    if (rate == 0)
        return nbf_problem_set(problem, "--incremental needs --code-rate, to say where to stop");
    if (ensemble->p != 4)
        return nbf_problem_set(problem, "--incremental is the codec's order, so --field is 16");
    if (!nbf_check_extending_rate(design, problem))
        return false;
    nbf_ensemble_extend_incrementally(ensemble, fmax(nbf_ensemble_bits_for(ensemble, rate), 0),
                                      design->bits);
    return true;
}

/* The paper's rounded fractions give 0.500002, so rate 0.4 would take 1.00002 bits. */
static double bits_for(const nbf_ensemble *ensemble, double rate)
{
    double f = nbf_ensemble_bits_for(ensemble, rate);
    return fabs(f - round(f)) < 1e-4 ? round(f) : f;
}

static bool extend(nbf_ensemble *ensemble, const nbf_design *design,
                   const threshold_settings *settings, nbf_problem *problem)
{
    nbf_extension_rule rule;
    if (!choose_rule(settings, ensemble->most_extension, &rule, problem))
        return false;
    if (settings->incremental)
        return extend_incrementally(ensemble, design, problem);
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        unsigned degree = ensemble->symbols[i].degree;
        double f = rule.group;
        if (design->rate)
            f = bits_for(ensemble, nbf_real(design->rate));
        else if (design->extend.count)
            f = nbf_real(nbf_list_value(&design->extend, degree));
        nbf_extension_rule used = rule;
        if (design->cluster)
            used.group = f < 0 ? ensemble->p : ensemble->most_extension;
        if (rule.group > 0) {
            /* A rate such as 0.4 is met as nearly as the mother code's rounded fractions allow. */
            double slack = (ensemble->p + rule.group) * nbf_real(NBF_TOLERANCE);
            double least = rule.order.count ? 0 : -(double)rule.group;
            if (f > rule.group + slack || f < least - slack)
                return nbf_problem_set(problem,
                                       "%s: degree %u needs a mean of %g extended bits, and this "
                                       "allows from %g to %u",
                                       rule.order.count ? "--masks" : "--group", degree, f, least,
                                       rule.group);
            f = fmin(fmax(f, least), rule.group);
        }
        nbf_ensemble_extend(ensemble, i, f, &used);
    }
    return true;
}

/* context is the width of the bounds that were last told. */
static bool watch(void *context, double low, double high)
{
    double *told = context;
    if (nbf_interrupted()) {
        nbf_say("interrupted between %.4f and %.4f: this is the lower bound", low, high);
        return false;
    }
    if (high - low < *told)
        nbf_say("the threshold is between %.4f and %.4f", low, high);
    *told = high - low;
    return true;
}

static int run(const void *context)
{
    const threshold_settings *settings = context;
    nbf_design design;
    nbf_ensemble ensemble;
    nbf_problem problem;
    if (!nbf_design_options_read(&settings->options, settings->p, &design, &problem))
        return nbf_fail(NBF_EXIT_USAGE, "%s", problem.text);
    nbf_ensemble_init(&ensemble, &design, settings->p);
    if (!extend(&ensemble, &design, settings, &problem))
        return nbf_fail(NBF_EXIT_USAGE, "%s", problem.text);
    nbf_catch_interrupts();
    if (!settings->monte_carlo)
        return nbf_report_ensemble(&ensemble, nbf_threshold(&ensemble), "exact");
    double told = INFINITY;
    double threshold = nbf_monte_carlo_threshold(&ensemble, settings->seed.value, watch, &told);
    return nbf_report_ensemble(&ensemble, threshold, "monte-carlo");
}

static const nbf_argument arguments[] = {
    NBF_MOTHER_ARGUMENTS(offsetof(threshold_settings, options)),
    NBF_FIELD_ARGUMENT(offsetof(threshold_settings, p)),
    NBF_EXTENSION_ARGUMENTS(offsetof(threshold_settings, options)),
    {"--group", "K", nbf_parse_number, offsetof(threshold_settings, group), NULL,
     "give K bits to each symbol, or to as many as the rate needs"},
    {"--masks", "LIST", parse_masks, offsetof(threshold_settings, masks), NULL,
     "the same with exactly these bits, such as 7,11"},
    {"--incremental", NULL, NULL, offsetof(threshold_settings, incremental), NULL,
     "follow the codec's incremental order down to --code-rate"},
    {"--monte-carlo", NULL, NULL, offsetof(threshold_settings, monte_carlo), NULL,
     "simulate an infinite code, as the paper does, instead of computing exactly"},
    {"--seed", "N", nbf_parse_number, offsetof(threshold_settings, seed), "0", "for --monte-carlo"},
    {0},
};

const nbf_command nbf_threshold_command = {
    .name = "threshold",
    .summary = "Find the erasure threshold of an extended code, by density evolution",
    .example = "--lambda 2:1 --rho 4:1 --code-rate 0.4",
    .arguments = arguments,
    .settings_size = sizeof(threshold_settings),
    .run = run,
};
