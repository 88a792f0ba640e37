#include "lib/analysis/monte_carlo.h"

#include "lib/field/random.h"
#include "lib/support/bits.h"

#include <math.h>
#include <string.h>

#define POPULATION 65536U
#define RESOLUTION 2.5e-4
/* Decoding has failed after so many iterations without a new low in the erasures. */
#define PATIENCE 60U

typedef struct {
    const nbf_ensemble *ensemble;
    nbf_monte_carlo_watcher *watcher;
    void *context;
    double low, high; /* bounds on the threshold */
    bool stopped;
    nbf_random random;
    uint64_t spare; /* of the last draw */
    unsigned spare_count;
    uint16_t nontrivial[NBF_MAX_EXTENSION];
    uint8_t from_symbols[POPULATION], from_checks[POPULATION];
} simulation;

/* Below POPULATION. */
static inline unsigned draw(simulation *s)
{
    s->spare = s->spare_count++ % 4 ? s->spare >> 16 : nbf_random_next(&s->random);
    return s->spare % POPULATION;
}

static inline uint8_t cross_edge(simulation *s, unsigned message)
{
    const nbf_lattice *lattice = &s->ensemble->lattice;
    return lattice->scaled[message][draw(s) * lattice->labels / POPULATION];
}

static uint8_t symbol_message(simulation *s, unsigned degree, const nbf_symbol_kind *kind,
                              unsigned erased_below)
{
    const nbf_lattice *lattice = &s->ensemble->lattice;
    unsigned eligible = lattice->count - 1;
    for (unsigned i = 0; i < kind->columns.count + kind->drawn; i++) {
        unsigned mask = i < kind->drawn ? nbf_random_draw(&s->random, s->nontrivial, i,
                                                          s->ensemble->most_extension)
                                        : kind->columns.masks[i - kind->drawn];
        eligible = lattice->meet[eligible][lattice->kernel[mask * (draw(s) >= erased_below)]];
    }
    for (unsigned edge = 1; edge < degree && eligible != 0; edge++)
        eligible = lattice->meet[eligible][s->from_checks[draw(s)]];
    return cross_edge(s, eligible);
}

static uint8_t check_message(simulation *s, unsigned degree)
{
    const nbf_lattice *lattice = &s->ensemble->lattice;
    unsigned eligible = 0;
    for (unsigned edge = 1; edge < degree; edge++)
        eligible = lattice->sum[eligible][s->from_symbols[draw(s)]];
    return cross_edge(s, eligible);
}

/* Each kind of node makes its share of the messages. Returns how many are not yet one symbol. */
static unsigned iterate(simulation *s, double erasure)
{
    const nbf_ensemble *ensemble = s->ensemble;
    unsigned erased_below = (unsigned)lround(erasure * POPULATION);
    unsigned made = 0, open = 0;
    double end = -0.5;
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        const nbf_symbol_class *class = &ensemble->symbols[i];
        for (unsigned kind = 0; kind < class->kind_count; kind++) {
            for (end += POPULATION * class->edges * class->kinds[kind].share; made < end; made++) {
                s->from_symbols[made] =
                    symbol_message(s, class->degree, &class->kinds[kind], erased_below);
                open += s->from_symbols[made] != 0;
            }
        }
    }
    made = 0;
    end = -0.5;
    for (unsigned i = 0; i < ensemble->check_classes; i++)
        for (end += POPULATION * ensemble->checks[i].edges; made < end; made++)
            s->from_checks[made] = check_message(s, ensemble->checks[i].degree);
    return open;
}

static bool decodes(simulation *s, double erasure)
{
    memset(s->from_checks, (int)s->ensemble->lattice.count - 1, POPULATION);
    unsigned fewest = POPULATION;
    for (unsigned waited = 0; waited < PATIENCE && fewest > 0; waited++) {
        s->stopped = s->watcher && !s->watcher(s->context, s->low, s->high);
        if (s->stopped)
            break;
        unsigned open = iterate(s, erasure);
        if (open < fewest) {
            fewest = open;
            waited = 0;
        }
    }
    return fewest == 0;
}

double nbf_monte_carlo_threshold(const nbf_ensemble *ensemble, uint64_t seed,
                                 nbf_monte_carlo_watcher *watcher, void *context)
{
    simulation s = {
        .ensemble = ensemble, .watcher = watcher, .context = context, .high = 1, .random = {seed}};
    unsigned count = 0;
    for (unsigned rest = nbf_extension_all(ensemble->p); rest != 0; rest &= rest - 1)
        s.nontrivial[count++] = (uint16_t)nbf_lowest_bit(rest);
    while (s.high - s.low > RESOLUTION && !s.stopped) {
        double middle = (s.low + s.high) / 2;
        *(decodes(&s, middle) ? &s.low : &s.high) = middle;
    }
    return s.stopped ? s.low : (s.low + s.high) / 2;
}
