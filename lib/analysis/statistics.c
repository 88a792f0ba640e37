#include "lib/analysis/statistics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The chance that the truth lies beyond one end of an interval. */
#define TAIL 0.025

enum {
    HALVINGS = 60,
    STAKES = 12
};

bool nbf_tally_add(nbf_tally *tally, uint32_t number)
{
    if (number >= tally->room) {
        uint32_t room = 2 * number + 1;
        uint32_t *counts = realloc(tally->counts, room * sizeof *counts);
        if (!counts)
            return false;
        memset(counts + tally->room, 0, (room - tally->room) * sizeof *counts);
        tally->counts = counts;
        tally->room = room;
    }
    if (number >= tally->size)
        tally->size = number + 1;
    tally->counts[number]++;
    tally->total++;
    return true;
}

void nbf_tally_free(nbf_tally *tally)
{
    free(tally->counts);
}

double nbf_tally_ranked(const nbf_tally *tally, uint32_t rank)
{
    uint32_t seen = 0;
    for (uint32_t number = 0; number < tally->size; number++) {
        seen += tally->counts[number];
        if (seen >= rank)
            return number;
    }
    return INFINITY;
}

/* The binomial chance of at most k events in n trials. Terms are summed away from the mean,
 * where they fall fast. */
static double at_most(double k, double n, double chance)
{
    if (k < 0 || k >= n)
        return k >= n;
    bool mirrored = k > n * chance;
    double log_hit = log(chance), log_miss = log1p(-chance);
    double odds = exp(mirrored ? log_hit - log_miss : log_miss - log_hit);
    double hits = mirrored ? k + 1 : k;
    double term = exp(lgamma(n + 1) - lgamma(hits + 1) - lgamma(n - hits + 1) + hits * log_hit +
                      (n - hits) * log_miss);
    double sum = 0;
    for (uint32_t i = (uint32_t)(mirrored ? n - hits : hits); term > 1e-17 * sum; i--) {
        sum += term;
        term *= odds * i / (n - i + 1);
    }
    return mirrored ? 1 - sum : sum;
}

/* The chance at which at most k events come up in that share of experiments. */
static double chance_where(double k, double n, double share)
{
    double low = 0, high = 1;
    for (int i = 0; i < HALVINGS && high - low > 1e-15; i++) {
        double middle = (low + high) / 2;
        *(at_most(k, n, middle) > share ? &low : &high) = middle;
    }
    return (low + high) / 2;
}

nbf_estimate nbf_estimate_chance(uint32_t events, uint32_t trials)
{
    return (nbf_estimate){
        .value = (double)events / trials,
        .low = events > 0 ? chance_where(events - 1, trials, 1 - TAIL) : 0,
        .high = events < trials ? chance_where(events, trials, TAIL) : 1,
    };
}

/* A gambler splits a unit of wealth among several stakes, and bets in each trial that the number
 * lies farther from edge than mean does. If mean is the true one the game is fair, so by Markov's
 * inequality the wealth reaches w with a chance of at most 1/w. */
static double wealth(const nbf_tally *tally, double edge, double mean)
{
    double sum = 0;
    for (int i = 0; i < STAKES; i++) {
        double stake = ldexp(0.9, -i), growth = 0;
        for (uint32_t number = 0; number < tally->size; number++)
            if (tally->counts[number])
                growth += tally->counts[number] * log1p(stake * (number - mean) / (mean - edge));
        sum += exp(growth);
    }
    return sum / STAKES;
}

/* The mean nearest to edge that the gambler does not refute. */
static double mean_limit(const nbf_tally *tally, double edge, double seen)
{
    double refuted = edge, possible = seen;
    for (int i = 0; i < HALVINGS && fabs(possible - refuted) > 1e-9 * possible; i++) {
        double middle = (refuted + possible) / 2;
        *(wealth(tally, edge, middle) >= 2 / TAIL ? &refuted : &possible) = middle;
    }
    return refuted;
}

nbf_estimate nbf_estimate_mean(const nbf_tally *tally, uint32_t most)
{
    double sum = 0;
    for (uint32_t number = 0; number < tally->size; number++)
        sum += (double)number * tally->counts[number];
    double mean = sum / tally->total;
    return (nbf_estimate){mean, mean_limit(tally, 0, mean), mean_limit(tally, most, mean)};
}

/* The least k for which at most k events come up in more than that share of experiments. */
static uint32_t events_where(uint32_t trials, double chance, double share)
{
    uint32_t low = 0, high = trials;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (at_most(middle, trials, chance) > share)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

nbf_estimate nbf_estimate_quantile(const nbf_tally *tally, uint32_t trials, double chance)
{
    uint32_t fewest = events_where(trials, chance, TAIL);
    uint32_t most = events_where(trials, chance, 1 - TAIL);
    uint32_t expected = (uint32_t)(trials * chance * (1 + 1e-12));
    return (nbf_estimate){
        .value = fewest > 0 ? nbf_tally_ranked(tally, trials - expected) : INFINITY,
        .low = most < trials ? nbf_tally_ranked(tally, trials - most) : 0,
        .high = nbf_tally_ranked(tally, trials - fewest + 1),
    };
}

double nbf_trials_for_quantile(double chance)
{
    return ceil(log(TAIL) / log1p(-chance));
}
