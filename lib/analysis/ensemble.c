#include "lib/analysis/ensemble.h"

#include "lib/support/bits.h"

#include <math.h>

void nbf_ensemble_init(nbf_ensemble *ensemble, const nbf_design *design, unsigned p)
{
    *ensemble = (nbf_ensemble){.p = p, .most_extension = (1U << p) - p - 1};
    nbf_lattice_init(&ensemble->lattice, p);
    for (unsigned k = 1; k <= ensemble->most_extension; k++)
        ensemble->best[k] = nbf_extension_best(p, k);

    const nbf_degree_list *lambda = &design->lambda, *rho = &design->rho;
    double symbols = 0, checks = 0;
    for (uint32_t i = 0; i < lambda->count; i++) {
        double edges = (double)lambda->values[i] / (double)nbf_list_sum(lambda);
        symbols += edges / lambda->degrees[i];
        if (edges > 0)
            ensemble->symbols[ensemble->symbol_classes++] =
                (nbf_symbol_class){.degree = lambda->degrees[i], .edges = edges};
    }
    for (uint32_t i = 0; i < rho->count; i++) {
        double edges = (double)rho->values[i] / (double)nbf_list_sum(rho);
        checks += edges / rho->degrees[i];
        if (edges > 0)
            ensemble->checks[ensemble->check_classes++] = (nbf_check_class){rho->degrees[i], edges};
    }
    ensemble->mother_rate = 1 - checks / symbols;
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        nbf_symbol_class *class = &ensemble->symbols[i];
        class->nodes = class->edges / class->degree / symbols;
        nbf_ensemble_extend(ensemble, i, 0, &(nbf_extension_rule){0});
    }
}

static nbf_symbol_kind kind_of(const nbf_ensemble *ensemble, int k, double share,
                               const nbf_extension_rule *rule)
{
    unsigned p = ensemble->p;
    unsigned length = (unsigned)((int)p + k);
    nbf_symbol_kind kind = {.share = share};
    if (k > 0 && rule->bits == NBFEC_BITS_RANDOM && rule->order.count == 0)
        kind.drawn = (unsigned)k;
    kind.columns.count = length - kind.drawn;
    unsigned best = ensemble->best[NBF_MAX(k, 0)];
    for (unsigned i = 0; i < kind.columns.count; i++) {
        unsigned mask = 1U << i % p;
        if (i >= p && rule->order.count > 0) {
            mask = rule->order.masks[i - p];
        } else if (i >= p && rule->bits == NBFEC_BITS_BEST) {
            mask = nbf_lowest_bit(best);
            best &= best - 1;
        }
        kind.columns.masks[i] = (uint8_t)mask;
    }
    return kind;
}

void nbf_ensemble_extend(nbf_ensemble *ensemble, unsigned index, double f,
                         const nbf_extension_rule *rule)
{
    int fewer = (int)floor(f), more = fewer + 1;
    if (rule->group > 0) {
        fewer = f < 0 ? -(int)NBF_MIN(rule->group, ensemble->p) : 0;
        more = f < 0 ? 0 : (int)rule->group;
    }
    double share = (f - fewer) / (more - fewer);
    nbf_symbol_class *class = &ensemble->symbols[index];
    class->kind_count = 0;
    if (share < 1)
        class->kinds[class->kind_count++] = kind_of(ensemble, fewer, 1 - share, rule);
    if (share > 0)
        class->kinds[class->kind_count++] = kind_of(ensemble, more, share, rule);
}

void nbf_ensemble_extend_incrementally(nbf_ensemble *ensemble, double f, nbfec_bits bits)
{
    nbf_extension_rule rule = {.bits = bits};
    if (bits == NBFEC_BITS_BEST) {
        rule.order.count = NBF_MAX_EXTENSION;
        nbf_extension_order(rule.order.masks);
    }
    /* Degree 2 sends five bits for every four of the others, until it has none left. */
    double twos = ensemble->symbols[0].degree == 2 ? ensemble->symbols[0].nodes : 0;
    double f_2 = fmin(5 * f / (4 + twos), NBF_MAX_EXTENSION);
    for (unsigned i = 0; i < ensemble->symbol_classes; i++) {
        double f_d = ensemble->symbols[i].degree == 2 ? f_2 : f + (f - f_2) * twos / (1 - twos);
        nbf_ensemble_extend(ensemble, i, fmin(f_d, NBF_MAX_EXTENSION), &rule);
    }
}

double nbf_class_extension(const nbf_symbol_class *symbols, unsigned p)
{
    double f = 0;
    for (const nbf_symbol_kind *kind = symbols->kinds; kind < symbols->kinds + symbols->kind_count;
         kind++)
        f += kind->share * ((double)(kind->columns.count + kind->drawn) - p);
    return f;
}

double nbf_ensemble_rate(const nbf_ensemble *ensemble)
{
    double bits = ensemble->p;
    for (unsigned i = 0; i < ensemble->symbol_classes; i++)
        bits +=
            ensemble->symbols[i].nodes * nbf_class_extension(&ensemble->symbols[i], ensemble->p);
    return ensemble->mother_rate * ensemble->p / bits;
}

double nbf_ensemble_bits_for(const nbf_ensemble *ensemble, double rate)
{
    double f = ensemble->p * (ensemble->mother_rate / rate - 1);
    /* Rounding error must not leave a sliver of the symbols with one bit more or less. */
    return fmin(round(f * 1e6) / 1e6, ensemble->most_extension);
}

unsigned nbf_columns_dmin(const nbf_columns *columns, unsigned p)
{
    unsigned set = 0;
    for (unsigned i = 0; i < columns->count; i++)
        set |= 1U << columns->masks[i];
    if (nbf_bit_count(set) < columns->count)
        return 2;
    return columns->count > p ? nbf_extension_dmin((nbf_extension)set, p) : 0;
}
