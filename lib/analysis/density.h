/* Exact density evolution of the paper's iterative decoder, over the erasure channel. */
#ifndef NBF_DENSITY_H
#define NBF_DENSITY_H

#include "lib/analysis/ensemble.h"

/* The threshold, from below and within a millionth. */
double nbf_threshold(const nbf_ensemble *ensemble);

/* The same if it is above `floor`, and else `floor`, which is found much sooner. Adds to *work a
 * count that is in proportion to the time taken. */
double nbf_threshold_above(const nbf_ensemble *ensemble, double floor, uint64_t *work);

/* The erasure rate above which the last few erasures multiply along the symbols of degree 2. No
 * threshold is higher. It is 1 if they never do. */
double nbf_stability_limit(const nbf_ensemble *ensemble);

#endif
