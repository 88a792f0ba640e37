/* The paper's way to a threshold: simulating an infinite code, by passing a population of
 * messages through nodes whose neighbours, labels and erasures are drawn afresh each time. */
#ifndef NBF_MONTE_CARLO_H
#define NBF_MONTE_CARLO_H

#include "lib/analysis/ensemble.h"

/* Gets the bounds on the threshold before each iteration. False ends the search. */
typedef bool nbf_monte_carlo_watcher(void *context, double low, double high);

/* Takes seconds, or minutes for high degrees, and about 150 KB of stack. watcher may be NULL. A
 * search that it ends gives the lower bound. */
double nbf_monte_carlo_threshold(const nbf_ensemble *ensemble, uint64_t seed,
                                 nbf_monte_carlo_watcher *watcher, void *context);

#endif
