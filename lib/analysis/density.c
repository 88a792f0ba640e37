/* A message is a subspace V of eligible symbols. A symbol node intersects its messages, so there
 * the chances P(V ⊇ U) multiply. A check adds them, so there the chances P(V ⊆ U) multiply. The
 * two are linear in each other. Uniform labels make both the same for U and for α·U, so we keep
 * one number for each orbit of subspaces: seven in F16. */
#include "lib/analysis/density.h"

#include "lib/support/bits.h"

#include <math.h>

/* Orbits rise in dimension: {0} is the first, and the lines are the second. */
#define ORBITS 8U
#define LINES 1U

#define RESOLUTION 5e-7
/* Decoding has succeeded when a wrong symbol is eligible this rarely. Following it further would
 * take ever longer near the stability limit, which decides the rest and is known exactly. */
#define FEW_ERASURES 1e-6
/* It has failed when an iteration removes less than this share of the erasures. */
#define STALL 1e-8
#define MAX_ITERATIONS 2000000

typedef struct {
    double at[ORBITS];
} chances;

typedef struct {
    const nbf_ensemble *ensemble;
    unsigned count;
    uint8_t first[ORBITS]; /* a subspace of each orbit */
    chances to_within[ORBITS], to_contains[ORBITS];
    /* The channel leaves V ⊇ U with the chance Σ weights[class][w] · ε^w. */
    chances weights[NBF_MAX_DEGREES][NBF_MAX_COLUMNS + 1];
    uint64_t work;
} evolution;

static void add_scaled(chances *sum, const chances *term, double factor)
{
    for (unsigned o = 0; o < ORBITS; o++)
        sum->at[o] += factor * term->at[o];
}

static chances product(chances a, chances b)
{
    for (unsigned o = 0; o < ORBITS; o++)
        a.at[o] *= b.at[o];
    return a;
}

/* a · base^exponent */
static inline chances times_power(chances a, chances base, unsigned exponent)
{
    for (; exponent > 1; exponent /= 2) {
        if (exponent % 2)
            a = product(a, base);
        base = product(base, base);
    }
    return product(a, base);
}

static chances transform(const chances *rows, chances from)
{
    chances to = {0};
    for (unsigned o = 0; o < ORBITS; o++)
        add_scaled(&to, &rows[o], from.at[o]);
    /* Exactly so, since powers would blow up a rounding error in a chance of one. */
    for (unsigned o = 0; o < ORBITS; o++)
        to.at[o] = to.at[o] < 1 ? to.at[o] : 1;
    return to;
}

/* Row operations turn `from` into the identity, and `to` into the map from one to the other.
 * `from` is triangular, one way up or the other, so it needs no pivoting. */
static void solve(chances *from, chances *to, unsigned count)
{
    for (unsigned pivot = 0; pivot < count; pivot++) {
        for (unsigned row = 0; row < count; row++) {
            double factor = ((row == pivot) - from[row].at[pivot]) / from[pivot].at[pivot];
            add_scaled(&from[row], &from[pivot], factor);
            add_scaled(&to[row], &to[pivot], factor);
        }
    }
}

static void find_orbits(evolution *e)
{
    const nbf_lattice *lattice = &e->ensemble->lattice;
    for (unsigned u = 0; u < lattice->count; u++) {
        unsigned lowest = u;
        for (unsigned label = 0; label < lattice->labels; label++)
            lowest = NBF_MIN(lowest, lattice->scaled[u][label]);
        if (lowest == u)
            e->first[e->count++] = (uint8_t)u;
    }
    /* Row a is for a V that is uniform over orbit a. */
    chances contains[ORBITS] = {0}, within[ORBITS] = {0};
    for (unsigned a = 0; a < e->count; a++) {
        for (unsigned b = 0; b < e->count; b++) {
            unsigned above = 0, below = 0, u = e->first[b];
            for (unsigned label = 0; label < lattice->labels; label++) {
                unsigned v = lattice->scaled[e->first[a]][label];
                above += lattice->meet[u][v] == u;
                below += lattice->meet[u][v] == v;
            }
            contains[a].at[b] = e->to_contains[a].at[b] = (double)above / lattice->labels;
            within[a].at[b] = e->to_within[a].at[b] = (double)below / lattice->labels;
        }
    }
    solve(contains, e->to_within, e->count);
    solve(within, e->to_contains, e->count);
}

static double choose(unsigned n, unsigned k)
{
    double ways = 1;
    for (unsigned i = 0; i < k; i++)
        ways *= ((double)n - i) / (i + 1);
    return ways;
}

/* All of U stays eligible when each column that tells two of its symbols apart is erased. */
static void weigh(const nbf_ensemble *ensemble, const nbf_symbol_kind *kind, unsigned u,
                  unsigned orbit, chances *weights)
{
    const nbf_lattice *lattice = &ensemble->lattice;
    unsigned telling = 0;
    for (unsigned mask = 1; mask <= lattice->labels; mask++)
        telling |= (unsigned)(lattice->meet[u][lattice->kernel[mask]] != u) << mask;
    unsigned fixed = 0;
    for (unsigned i = 0; i < kind->columns.count; i++)
        fixed += telling >> kind->columns.masks[i] & 1;
    /* How many of the drawn columns tell is hypergeometric. */
    unsigned all = ensemble->most_extension;
    unsigned good = nbf_bit_count(telling & nbf_extension_all(ensemble->p));
    for (unsigned hits = 0; hits <= kind->drawn; hits++)
        weights[fixed + hits].at[orbit] += kind->share * choose(good, hits) *
                                           choose(all - good, kind->drawn - hits) /
                                           choose(all, kind->drawn) / lattice->labels;
}

static void prepare(evolution *e, const nbf_ensemble *ensemble)
{
    *e = (evolution){.ensemble = ensemble};
    find_orbits(e);
    const nbf_lattice *lattice = &ensemble->lattice;
    for (unsigned i = 0; i < ensemble->symbol_classes; i++)
        for (unsigned kind = 0; kind < ensemble->symbols[i].kind_count; kind++)
            for (unsigned o = 0; o < e->count; o++)
                for (unsigned label = 0; label < lattice->labels; label++)
                    weigh(ensemble, &ensemble->symbols[i].kinds[kind],
                          lattice->scaled[e->first[o]][label], o, e->weights[i]);
}

/* λ_d · P(V ⊇ U), for what the channel leaves of a symbol of that class. */
static chances channel(const evolution *e, unsigned index, double erasure)
{
    chances sum = {0};
    double power = e->ensemble->symbols[index].edges;
    for (unsigned w = 0; w <= NBF_MAX_COLUMNS; w++, power *= erasure)
        add_scaled(&sum, &e->weights[index][w], power);
    return sum;
}

/* From the checks' messages to their next ones, both as P(V ⊇ U). */
static chances iterate(const evolution *e, const chances *channels, chances message)
{
    const nbf_ensemble *ensemble = e->ensemble;
    chances symbols = {0};
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        chances term = times_power(channels[i], message, ensemble->symbols[i].degree - 1);
        add_scaled(&symbols, &term, 1);
    }
    symbols.at[0] = 1;
    symbols = transform(e->to_within, symbols);

    chances checks = {0}, power = {{1, 1, 1, 1, 1, 1, 1, 1}};
    for (unsigned i = 0, degree = 1; i < ensemble->check_classes; i++) {
        power = times_power(power, symbols, ensemble->checks[i].degree - degree);
        degree = ensemble->checks[i].degree;
        add_scaled(&checks, &power, ensemble->checks[i].edges);
    }
    checks.at[e->count - 1] = 1;
    return transform(e->to_contains, checks);
}

/* After a failure, *start is where it stalled. Any lower erasure rate gets at least that far. */
static bool decodes(evolution *e, double erasure, chances *start)
{
    chances channels[NBF_MAX_DEGREES];
    for (unsigned i = 0; i < e->ensemble->symbol_classes; i++)
        channels[i] = channel(e, i, erasure);
    chances message = *start;
    for (unsigned iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        double before = message.at[LINES];
        message = iterate(e, channels, message);
        e->work += 4 + e->ensemble->symbol_classes + e->ensemble->check_classes;
        if (message.at[LINES] < FEW_ERASURES)
            return true;
        if (message.at[LINES] > before * (1 - STALL))
            break;
    }
    *start = message;
    return false;
}

/* The root of λ_2 · ρ'(1) · (E(A) − 1) / (q − 1) = 1. */
static double stability_limit(const evolution *e)
{
    const nbf_ensemble *ensemble = e->ensemble;
    double branches = 0;
    for (unsigned i = 0; i < ensemble->check_classes; i++)
        branches += ensemble->checks[i].edges * (ensemble->checks[i].degree - 1);
    if (ensemble->symbols[0].degree > 2 || branches * ensemble->symbols[0].edges <= 1)
        return 1;
    double low = 0;
    for (int bit = 1; bit <= 40; bit++)
        if (branches * channel(e, 0, low + ldexp(1, -bit)).at[LINES] < 1)
            low += ldexp(1, -bit);
    return low;
}

double nbf_stability_limit(const nbf_ensemble *ensemble)
{
    evolution e;
    prepare(&e, ensemble);
    return stability_limit(&e);
}

double nbf_threshold_above(const nbf_ensemble *ensemble, double floor, uint64_t *work)
{
    evolution e;
    prepare(&e, ensemble);
    chances start = {0};
    for (unsigned o = 0; o < e.count; o++)
        start.at[o] = 1;
    double low = floor, high = fmin(stability_limit(&e), 1 - nbf_ensemble_rate(ensemble));
    if (high > low && decodes(&e, low, &start)) {
        while (high - low > RESOLUTION) {
            double middle = (low + high) / 2;
            *(decodes(&e, middle, &start) ? &low : &high) = middle;
        }
    }
    *work += e.work;
    return low;
}

double nbf_threshold(const nbf_ensemble *ensemble)
{
    uint64_t work = 0;
    return nbf_threshold_above(ensemble, 0, &work);
}
