#include "lib/analysis/simulation.h"

#include <math.h>

#include "lib/support/bits.h"

/* A block is given up after this many times K + 500 packets: enough for 99% loss. */
#define PATIENCE 200

int nbf_simulation_init(nbf_simulation *simulation, const nbf_experiment *experiment)
{
    double loss = nbf_channel_mean_loss(&experiment->model);
    uint32_t patience = loss < 1 ? PATIENCE * (experiment->source_packets + 500) : 0;
    *simulation = (nbf_simulation){
        .experiment = *experiment,
        .seeds = {experiment->seed},
        .loss = loss,
        .most_sent = NBF_MAX(experiment->length, patience),
    };
    return nbf_trial_init(&simulation->trial, experiment->code, experiment->source_packets);
}

void nbf_simulation_free(nbf_simulation *simulation)
{
    nbf_trial_free(&simulation->trial);
    nbf_tally_free(&simulation->erased);
    nbf_tally_free(&simulation->overhead);
    nbf_tally_free(&simulation->repair);
}

/* Asking what a short block determines makes its further decoding slow, so a failed block is
 * sent a second time, through the same losses. */
static int count_erased(nbf_simulation *simulation, nbf_channel *replay)
{
    nbf_trial_result result;
    int error =
        nbf_trial_run(&simulation->trial, replay, 0, simulation->experiment.length, &result);
    if (error)
        return error;
    return result.received ? nbf_trial_count_erased(&simulation->trial)
                           : (int)simulation->experiment.source_packets;
}

int nbf_simulation_run_trial(nbf_simulation *simulation)
{
    const nbf_experiment *experiment = &simulation->experiment;
    nbf_channel channel;
    nbf_channel_init(&channel, &experiment->model, nbf_random_next(&simulation->seeds));
    nbf_channel_settle(&channel);
    nbf_channel replay = channel;

    nbf_trial_result result;
    int error = nbf_trial_run(&simulation->trial, &channel, 0, simulation->most_sent, &result);
    if (error)
        return error;
    bool failed = !result.complete || result.sent > experiment->length;
    int erased = failed ? count_erased(simulation, &replay) : 0;
    if (erased < 0)
        return erased;

    simulation->failures += failed;
    simulation->wrong += result.wrong;
    uint32_t k = experiment->source_packets;
    bool noted = nbf_tally_add(&simulation->erased, (uint32_t)erased) &&
                 (!result.complete || (nbf_tally_add(&simulation->overhead, result.received - k) &&
                                       nbf_tally_add(&simulation->repair, result.sent - k)));
    return noted ? 0 : NBFEC_ERROR_MEMORY;
}

static double overhead_percentile(const nbf_simulation *simulation, uint64_t percent)
{
    uint64_t rank = (simulation->erased.total * percent + 99) / 100;
    return nbf_tally_ranked(&simulation->overhead, (uint32_t)rank);
}

nbf_outcome nbf_simulation_outcome(const nbf_simulation *simulation, double max_failure)
{
    const nbf_tally *overhead = &simulation->overhead;
    uint32_t k = simulation->experiment.source_packets, trials = simulation->erased.total;
    nbf_estimate blocks = nbf_estimate_chance(simulation->failures, trials);
    /* A block's bits fail together, so the samples are blocks. */
    nbf_estimate erased = nbf_estimate_mean(&simulation->erased, k);
    return (nbf_outcome){
        .loss = simulation->loss,
        .trials = trials,
        .failures = simulation->failures,
        .unfinished = trials - overhead->total,
        .block_erasure_rate = blocks,
        .bit_erasure_rate = {erased.value / k, erased.low / k, fmin(erased.high / k, blocks.high)},
        /* The overhead has no useful bound, so this interval trusts the largest seen, plus one. */
        .overhead_mean = overhead->total == trials ? nbf_estimate_mean(overhead, overhead->size)
                                                   : (nbf_estimate){INFINITY, INFINITY, INFINITY},
        .overhead_p50 = overhead_percentile(simulation, 50),
        .overhead_p90 = overhead_percentile(simulation, 90),
        .overhead_p99 = overhead_percentile(simulation, 99),
        .overhead_max = overhead_percentile(simulation, 100),
        .repair_needed = nbf_estimate_quantile(&simulation->repair, trials, max_failure),
    };
}
