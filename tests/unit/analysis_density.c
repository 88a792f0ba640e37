/* Density evolution and the optimiser, against known thresholds and other ways to find them. */
#include "tests/unit/testing.h"

#include <math.h>
#include <string.h>

#include "lib/analysis/density.h"
#include "lib/analysis/monte_carlo.h"
#include "lib/analysis/optimizer.h"
#include "lib/code/code.h"

/* Table I of the paper; then exact evolution over all 67 subspaces, for the same distributions
 * and for the best ones. */
static const struct {
    double rate, f[4], published, exact, optimal;
} table[] = {
    {0.5, {0, 0, 0, 0}, 0.4945, 0.4948, 0.4948},
    {0.45, {0.4610, 0.3731, 0.2487, 0.1309}, 0.544, 0.5427, 0.5436},
    {0.4, {1.0164, 1.2113, 0.0359, 0.4871}, 0.5939, 0.5923, 0.5935},
    {0.35, {1.7851, 1.2981, 1.8748, 0.8511}, 0.6406, 0.6397, 0.6404},
    {0.3, {2.7442, 2.5055, 1.6831, 1.6415}, 0.69, 0.6891, 0.6899},
    {0.25, {4.1290, 3.5864, 2.3393, 2.9800}, 0.74, 0.7395, 0.7398},
    {0.2, {6.1737, 5.3409, 4.7494, 4.0234}, 0.7872, 0.7870, 0.7876},
    {2.0 / 15, {11, 11, 11, 11}, 0.8543, 0.8538, 0.8538},
};

static const nbf_extension_rule spread_best;
static nbf_ensemble ensemble;

static void assert_near(double got, double wanted, double tolerance)
{
    if (!(fabs(got - wanted) <= tolerance))
        fail_msg("%.8f is not within %g of %.8f", got, tolerance, wanted);
}

static void begin(const char *lambda, const char *rho, unsigned p)
{
    nbf_design design;
    assert_int_equal(nbf_design_read(&design, &(nbfec_design){.lambda = lambda, .rho = rho}), 0);
    nbf_ensemble_init(&ensemble, &design, p);
}

static void extend_paper(const double f[4])
{
    begin(NULL, NULL, 4);
    for (unsigned i = 0; i < 4; i++)
        nbf_ensemble_extend(&ensemble, i, f[i], &spread_best);
}

static void the_table_is_reproduced(void **state)
{
    (void)state;
    for (size_t row = 0; row < COUNT(table); row++) {
        extend_paper(table[row].f);
        double threshold = nbf_threshold(&ensemble);
        assert_near(threshold, table[row].exact, 5e-5);
        assert_near(threshold, table[row].published, 0.002);
        assert_near(nbf_ensemble_rate(&ensemble), table[row].rate, 0.001);
    }
}

static void one_bit_is_worth_its_dmin(void **state)
{
    (void)state;
    static const double thresholds[] = {0.5313, 0.5566, 0.5652, 0.5681};
    begin("2:1", "4:1", 4);
    assert_near(nbf_threshold(&ensemble), 0.4681, 5e-5);
    for (unsigned i = 0; i < COUNT(thresholds); i++) {
        nbf_ensemble_extend(&ensemble, 0, 1, &(nbf_extension_rule){.order = {1, {(2 << i) - 1}}});
        assert_near(nbf_threshold(&ensemble), thresholds[i], 5e-5);
        assert_int_equal(nbf_columns_dmin(&ensemble.symbols[0].kinds[0].columns, 4), i + 2);
    }
}

static void stability_limits_the_threshold(void **state)
{
    (void)state;
    /* λ_2 · ρ'(1) · ((1 + ε)^4 − 1) / 15 = 1 */
    begin(NULL, NULL, 4);
    double limit = pow(1 + 15 / (0.596 * (4 * 0.2836 + 5 * 0.7164)), 0.25) - 1;
    assert_near(nbf_stability_limit(&ensemble), limit, 1e-9);

    /* Puncturing half the symbols of a (2,3) code brings the limit down to zero. On the way, all
     * erasures shrink in proportion, so stopping early at some small number of them would show. */
    begin("2:1", "3:1", 4);
    double ratios[2];
    for (int i = 0; i < 2; i++) {
        double punctured = i ? 0.4999 : 0.499;
        nbf_ensemble_extend(&ensemble, 0, -4 * punctured, &(nbf_extension_rule){.group = 4});
        limit = pow(1 + 15 * (0.5 - punctured) / (1 - punctured), 0.25) - 1;
        assert_near(nbf_stability_limit(&ensemble), limit, 1e-9);
        ratios[i] = nbf_threshold(&ensemble) / limit;
    }
    assert_in_range(100 * ratios[0], 50, 99);
    assert_near(ratios[1], ratios[0], 0.01);
}

/* Plain evolution: every subspace, every label and every pattern of erasures. */
typedef struct {
    double of[NBF_MAX_SUBSPACES];
} density;

static density combine(density a, const density *b, unsigned times,
                       uint8_t operation[][NBF_MAX_SUBSPACES])
{
    for (; times > 0; times--) {
        density next = {0};
        for (unsigned u = 0; u < ensemble.lattice.count; u++)
            for (unsigned v = 0; v < ensemble.lattice.count; v++)
                next.of[operation[u][v]] += a.of[u] * b->of[v];
        a = next;
    }
    return a;
}

static void add_labelled(density *sum, density term, double share)
{
    const nbf_lattice *lattice = &ensemble.lattice;
    double total = 0;
    for (unsigned u = 0; u < lattice->count; u++)
        total += term.of[u];
    for (unsigned u = 0; u < lattice->count; u++)
        for (unsigned label = 0; label < lattice->labels; label++)
            sum->of[lattice->scaled[u][label]] += share * term.of[u] / total / lattice->labels;
}

static density received(const nbf_symbol_class *class, double erasure)
{
    const nbf_lattice *lattice = &ensemble.lattice;
    density result = {0};
    for (const nbf_symbol_kind *kind = class->kinds; kind < class->kinds + class->kind_count;
         kind++) {
        for (unsigned got = 0; got < 1U << kind->columns.count; got++) {
            unsigned eligible = lattice->count - 1;
            double chance = kind->share;
            for (unsigned i = 0; i < kind->columns.count; i++) {
                chance *= got >> i & 1 ? 1 - erasure : erasure;
                if (got >> i & 1)
                    eligible = lattice->meet[eligible][lattice->kernel[kind->columns.masks[i]]];
            }
            result.of[eligible] += chance;
        }
    }
    return result;
}

static bool plainly_decodes(double erasure)
{
    density channels[NBF_MAX_DEGREES], checks = {0};
    for (unsigned i = 0; i < ensemble.symbol_classes; i++)
        channels[i] = received(&ensemble.symbols[i], erasure);
    checks.of[ensemble.lattice.count - 1] = 1;
    for (double before = -1; checks.of[0] - before > 1e-13;) {
        before = checks.of[0];
        density symbols = {0};
        for (unsigned i = 0; i < ensemble.symbol_classes; i++) {
            unsigned others = ensemble.symbols[i].degree - 1;
            add_labelled(&symbols, combine(channels[i], &checks, others, ensemble.lattice.meet),
                         ensemble.symbols[i].edges);
        }
        checks = (density){0};
        for (unsigned i = 0; i < ensemble.check_classes; i++) {
            unsigned others = ensemble.checks[i].degree - 2;
            add_labelled(&checks, combine(symbols, &symbols, others, ensemble.lattice.sum),
                         ensemble.checks[i].edges);
        }
    }
    return checks.of[0] > 1 - 1e-7;
}

static void plain_evolution_agrees(void **state)
{
    (void)state;
    static const struct {
        unsigned p, subspaces;
        const char *lambda, *rho;
        double f[2];
        nbf_extension_rule rule;
    } cases[] = {
        {2, 5, "2:1", "3:1", .f = {0}},
        {2, 5, "2:0.5,20:0.5", "8:1", .f = {0, 1}},
        {2, 5, "2:1", "3:1", {-0.96}, .rule = {.group = 2}},
        {3, 16, "2:0.6,9:0.4", "6:1", .f = {-0.5, 4}},
        {3, 16, "2:0.4,3:0.6", "4:0.5,6:0.5", .f = {1.5, 2.5}},
        {3, 16, "3:1", "6:1", {-0.3}, .rule = {.group = 3}},
        {4, 67, "2:0.5,5:0.5", "5:0.25,6:0.75", {2, 0.5}, .rule = {.group = 11}},
        {4, 67, "3:1", "6:1", {5.5}, .rule = {.bits = NBFEC_BITS_REPEATED}},
    };
    for (size_t c = 0; c < COUNT(cases); c++) {
        begin(cases[c].lambda, cases[c].rho, cases[c].p);
        assert_int_equal(ensemble.lattice.count, cases[c].subspaces);
        for (unsigned i = 0; i < ensemble.symbol_classes; i++)
            nbf_ensemble_extend(&ensemble, i, cases[c].f[i], &cases[c].rule);
        double threshold = nbf_threshold(&ensemble);
        assert_true(plainly_decodes(threshold - 2e-5));
        assert_false(plainly_decodes(threshold + 2e-5));
    }
}

static void random_bits_are_the_mixture_of_all_choices(void **state)
{
    (void)state;
    static const uint8_t pairs[6][2] = {{3, 5}, {3, 6}, {3, 7}, {5, 6}, {5, 7}, {6, 7}};
    begin("2:1", "4:1", 3);
    nbf_ensemble_extend(&ensemble, 0, 2, &(nbf_extension_rule){.bits = NBFEC_BITS_RANDOM});
    double drawn = nbf_threshold(&ensemble);
    ensemble.symbols[0].kind_count = 6;
    for (unsigned i = 0; i < 6; i++)
        ensemble.symbols[0].kinds[i] =
            (nbf_symbol_kind){1.0 / 6, {5, {1, 2, 4, pairs[i][0], pairs[i][1]}}, 0};
    assert_near(drawn, nbf_threshold(&ensemble), 1e-6);
}

static void monte_carlo_agrees(void **state)
{
    (void)state;
    begin("2:0.4,3:0.6", "4:0.5,6:0.5", 4);
    nbf_ensemble_extend(&ensemble, 0, 0.5, &(nbf_extension_rule){.bits = NBFEC_BITS_RANDOM});
    assert_near(nbf_monte_carlo_threshold(&ensemble, 1, NULL, NULL), nbf_threshold(&ensemble),
                0.001);
}

#define SOURCE_PACKETS 8000
#define SYMBOLS (SOURCE_PACKETS / 2)

/* Gives the ensemble the kinds of symbols that the code's first `length` packets make. */
static void copy_prefix(const nbfec_code *code, uint32_t length)
{
    static nbf_columns columns[SYMBOLS];
    unsigned degrees[SYMBOLS] = {0};
    assert_int_equal(nbf_sent_symbols(code), SYMBOLS);
    memset(columns, 0, sizeof columns);
    const nbf_matrix *h = &code->paper.checks;
    for (uint32_t edge = 0; edge < h->first_edge[h->row_count]; edge++)
        degrees[h->edges[edge] >> 4]++;
    for (uint32_t id = 0; id < length; id++) {
        nbf_columns *sent = &columns[code->paper.packets[id] >> 4];
        sent->masks[sent->count++] = nbf_paper_mask(nbf_f16_power(code->paper.packets[id] & 15));
    }
    for (unsigned i = 0; i < ensemble.symbol_classes; i++) {
        nbf_symbol_class *class = &ensemble.symbols[i];
        memset(class->kinds, 0, sizeof class->kinds);
        class->kind_count = COUNT(class->kinds);
        unsigned members = 0;
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
            members += degrees[symbol] == class->degree;
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++) {
            nbf_symbol_kind *kind = &class->kinds[columns[symbol].count];
            if (degrees[symbol] == class->degree)
                *kind = (nbf_symbol_kind){kind->share + 1.0 / members, columns[symbol], 0};
        }
    }
}

static void the_codec_s_prefixes_are_near_the_optimum(void **state)
{
    (void)state;
    nbfec_code *code;
    nbfec_code_options options = {.profile = NBFEC_PROFILE_PAPER};
    assert_int_equal(nbfec_code_new(&code, SOURCE_PACKETS, &options), 0);
    begin(NULL, NULL, 4);
    for (size_t row = 0; row < COUNT(table); row++) {
        nbf_ensemble_extend_incrementally(
            &ensemble, nbf_ensemble_bits_for(&ensemble, table[row].rate), NBFEC_BITS_BEST);
        double modelled = nbf_threshold(&ensemble);
        copy_prefix(code, lround(SOURCE_PACKETS / table[row].rate));
        assert_near(nbf_threshold(&ensemble), modelled, 1e-4);
        assert_near(modelled, table[row].optimal, 0.004);
    }
    nbfec_code_free(code);
}

static void a_short_search_beats_the_published_distribution(void **state)
{
    (void)state;
    static nbf_optimizer optimizer;
    begin(NULL, NULL, 4);
    nbf_optimizer_start(&optimizer, &ensemble, table[2].rate, 1);
    for (int trial = 0; trial < 400; trial++)
        nbf_optimizer_step(&optimizer);
    nbf_optimizer_finish(&optimizer);
    assert_near(nbf_ensemble_rate(&ensemble), table[2].rate, 1e-5);
    assert_true(nbf_threshold(&ensemble) > table[2].exact + 5e-4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_is_reproduced),
        cmocka_unit_test(one_bit_is_worth_its_dmin),
        cmocka_unit_test(stability_limits_the_threshold),
        cmocka_unit_test(plain_evolution_agrees),
        cmocka_unit_test(random_bits_are_the_mixture_of_all_choices),
        cmocka_unit_test(monte_carlo_agrees),
        cmocka_unit_test(the_codec_s_prefixes_are_near_the_optimum),
        cmocka_unit_test(a_short_search_beats_the_published_distribution),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
