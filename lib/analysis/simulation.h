/* Sends one block after another through a channel with the real codec, and sums up how they
 * fared. The caller runs each trial, and so may stop at any. One thread at a time. */
#ifndef NBF_ANALYSIS_SIMULATION_H
#define NBF_ANALYSIS_SIMULATION_H

#include "lib/analysis/statistics.h"
#include "lib/analysis/trial.h"

typedef struct {
    const nbfec_code *code; /* borrowed */
    uint32_t source_packets;
    uint32_t length; /* the packets, from id 0, after which the erasures are counted */
    nbf_channel_model model;
    uint64_t seed;
} nbf_experiment;

typedef struct {
    nbf_experiment experiment;
    nbf_trial trial;
    nbf_random seeds;
    double loss;        /* the channel's mean */
    uint32_t most_sent; /* after which a block is given up */
    uint32_t failures;  /* blocks that were not complete after length packets */
    uint32_t wrong;     /* blocks rebuilt with other bytes than were sent: a defect of the codec */
    nbf_tally erased;   /* of every block, the source packets undetermined after length */
    nbf_tally overhead; /* of every block not given up, the packets received beyond K */
    nbf_tally repair;   /* and the packets sent beyond K */
} nbf_simulation;

typedef struct {
    double loss;
    uint32_t trials, failures, unfinished;
    nbf_estimate block_erasure_rate, bit_erasure_rate;
    /* In packets, and INFINITY where unfinished blocks or too few trials leave them unknown. */
    nbf_estimate overhead_mean;
    double overhead_p50, overhead_p90, overhead_p99, overhead_max;
    nbf_estimate repair_needed;
} nbf_outcome;

/* Both return 0 or an nbfec_error. Free the simulation either way. */
int nbf_simulation_init(nbf_simulation *simulation, const nbf_experiment *experiment);
int nbf_simulation_run_trial(nbf_simulation *simulation);
void nbf_simulation_free(nbf_simulation *simulation);

/* After at least one trial. repair_needed lets at most max_failure of the blocks fail. */
nbf_outcome nbf_simulation_outcome(const nbf_simulation *simulation, double max_failure);

#endif
