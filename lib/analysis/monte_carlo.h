/* The paper's way to a threshold: simulating an infinite code, by passing a population of
 * messages through nodes whose neighbours, labels and erasures are drawn afresh each time. */
#ifndef NBF_MONTE_CARLO_H
#define NBF_MONTE_CARLO_H

#include "lib/analysis/ensemble.h"

/* Takes seconds, and about 150 KB of stack. */
double nbf_monte_carlo_threshold(const nbf_ensemble *ensemble, uint64_t seed);

#endif
