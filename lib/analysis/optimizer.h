/* Differential evolution, by Storn and Price, over the spreading distributions of one rate. The
 * same seed gives the same result: effort is bounded by a count of work, not by a clock. */
#ifndef NBF_OPTIMIZER_H
#define NBF_OPTIMIZER_H

#include "lib/analysis/ensemble.h"
#include "lib/field/random.h"

#define NBF_CANDIDATES 40U

typedef struct {
    double f[NBF_MAX_DEGREES]; /* by class */
    double threshold;
} nbf_candidate;

typedef struct {
    nbf_ensemble *ensemble;
    double bits;
    nbf_random random;
    uint64_t work;
    unsigned trials;
    nbf_candidate candidates[NBF_CANDIDATES];
    nbf_candidate best;
} nbf_optimizer;

/* Borrows the ensemble, and changes its extension. A rate above the mother's counts as that. */
void nbf_optimizer_start(nbf_optimizer *optimizer, nbf_ensemble *ensemble, double rate,
                         uint64_t seed);

/* Tries one candidate. Returns the share of the search that is done, which is 1 at the end. */
double nbf_optimizer_step(nbf_optimizer *optimizer);

/* After any step: extends the ensemble by the best f_d so far, rounded to four decimals. */
void nbf_optimizer_finish(nbf_optimizer *optimizer);

#endif
