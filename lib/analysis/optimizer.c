#include "lib/analysis/optimizer.h"

#include "lib/analysis/density.h"

#include <math.h>

#define MAX_TRIALS (200 * NBF_CANDIDATES)
#define MAX_WORK 1e9
#define CROSSOVER 0.9
/* The search ends early once all the thresholds are this close. */
#define AGREEMENT 5e-6

static const nbf_extension_rule spread_best;

static double uniform(nbf_optimizer *optimizer)
{
    return ldexp((double)(nbf_random_next(&optimizer->random) >> 11), -53);
}

static double clamp(const nbf_ensemble *ensemble, double f)
{
    return fmin(fmax(f, 0), ensemble->most_extension);
}

/* Moves all f_d by one amount, within their range, to meet the rate. */
static void meet_rate(const nbf_optimizer *optimizer, double *f)
{
    const nbf_ensemble *ensemble = optimizer->ensemble;
    double shift = -32;
    for (int bit = 5; bit > -40; bit--) {
        double bits = 0;
        for (unsigned i = 0; i < ensemble->symbol_classes; i++)
            bits += ensemble->symbols[i].nodes * clamp(ensemble, f[i] + shift + ldexp(1, bit));
        if (bits <= optimizer->bits)
            shift += ldexp(1, bit);
    }
    for (unsigned i = 0; i < ensemble->symbol_classes; i++)
        f[i] = clamp(ensemble, f[i] + shift);
}

void nbf_optimizer_start(nbf_optimizer *optimizer, nbf_ensemble *ensemble, double rate,
                         uint64_t seed)
{
    *optimizer = (nbf_optimizer){.ensemble = ensemble,
                                 .bits = fmax(nbf_ensemble_bits_for(ensemble, rate), 0),
                                 .random = {seed}};
    /* The first treats all degrees alike, so that the result is never worse than that. */
    for (unsigned c = 0; c < NBF_CANDIDATES; c++) {
        double *f = optimizer->candidates[c].f;
        for (unsigned i = 0; c > 0 && i < ensemble->symbol_classes; i++)
            f[i] = clamp(ensemble, 2 * optimizer->bits) * uniform(optimizer);
        meet_rate(optimizer, f);
    }
    optimizer->best = optimizer->candidates[0];
}

/* DE/rand/1/bin, with a scale drawn from 0.4 to 0.9. */
static void breed(nbf_optimizer *optimizer, unsigned parent, double *f)
{
    uint16_t others[NBF_CANDIDATES - 1];
    for (unsigned i = 0; i < NBF_CANDIDATES - 1; i++)
        others[i] = (uint16_t)(i + (i >= parent));
    const double *donors[3];
    for (unsigned i = 0; i < 3; i++)
        donors[i] =
            optimizer
                ->candidates[nbf_random_draw(&optimizer->random, others, i, NBF_CANDIDATES - 1)]
                .f;
    unsigned count = optimizer->ensemble->symbol_classes;
    unsigned forced = nbf_random_below(&optimizer->random, count);
    double scale = 0.4 + 0.5 * uniform(optimizer);
    for (unsigned i = 0; i < count; i++)
        if (i == forced || uniform(optimizer) < CROSSOVER)
            f[i] = donors[0][i] + scale * (donors[1][i] - donors[2][i]);
    meet_rate(optimizer, f);
}

double nbf_optimizer_step(nbf_optimizer *optimizer)
{
    unsigned index = optimizer->trials % NBF_CANDIDATES;
    nbf_candidate *parent = &optimizer->candidates[index], trial = *parent;
    if (optimizer->trials++ >= NBF_CANDIDATES)
        breed(optimizer, index, trial.f);
    for (unsigned i = 0; i < optimizer->ensemble->symbol_classes; i++)
        nbf_ensemble_extend(optimizer->ensemble, i, trial.f[i], &spread_best);
    trial.threshold = nbf_threshold_above(optimizer->ensemble, parent->threshold, &optimizer->work);
    if (trial.threshold > parent->threshold)
        *parent = trial;
    if (trial.threshold > optimizer->best.threshold)
        optimizer->best = trial;

    bool agreed = optimizer->trials >= NBF_CANDIDATES;
    for (unsigned c = 0; c < NBF_CANDIDATES; c++)
        agreed &= optimizer->candidates[c].threshold > optimizer->best.threshold - AGREEMENT;
    double done = fmax((double)optimizer->work / MAX_WORK, (double)optimizer->trials / MAX_TRIALS);
    return agreed ? 1 : fmin(done, 1);
}

void nbf_optimizer_finish(nbf_optimizer *optimizer)
{
    for (unsigned i = 0; i < optimizer->ensemble->symbol_classes; i++)
        nbf_ensemble_extend(optimizer->ensemble, i, round(optimizer->best.f[i] * 1e4) / 1e4,
                            &spread_best);
}
