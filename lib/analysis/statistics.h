/* Estimates from independent trials, each with an interval that holds the truth in at least 95%
 * of experiments, however few the trials or rare the event. One thread at a time. */
#ifndef NBF_ANALYSIS_STATISTICS_H
#define NBF_ANALYSIS_STATISTICS_H

#include <stdbool.h>
#include <stdint.h>

/* INFINITY stands for a number that the trials do not bound. */
typedef struct {
    double value, low, high;
} nbf_estimate;

/* How often each whole number came up. Start from {0}. */
typedef struct {
    uint32_t *counts;
    uint32_t size; /* the largest number so far, plus one */
    uint32_t room;
    uint32_t total;
} nbf_tally;

/* number is below 2^31. Returns false if memory runs short. */
bool nbf_tally_add(nbf_tally *tally, uint32_t number);
void nbf_tally_free(nbf_tally *tally);

/* The rank-th smallest number, from 1. INFINITY past the total. */
double nbf_tally_ranked(const nbf_tally *tally, uint32_t rank);

/* The chance of an event, by Clopper and Pearson. trials is not 0. */
nbf_estimate nbf_estimate_chance(uint32_t events, uint32_t trials);

/* The mean of numbers from 0 to most, whatever their distribution. Each end errs with a chance
 * of at most 1.25%, which leaves 2.5% for the caller to spend on another bound. The tally is
 * not empty. */
nbf_estimate nbf_estimate_mean(const nbf_tally *tally, uint32_t most);

/* The least number that is exceeded with at most that chance, which lies strictly between 0
 * and 1. Trials beyond the tally's total count as infinite. With too few trials, only low is
 * finite. */
nbf_estimate nbf_estimate_quantile(const nbf_tally *tally, uint32_t trials, double chance);

/* The fewest trials that bound such a quantile. */
double nbf_trials_for_quantile(double chance);

#endif
