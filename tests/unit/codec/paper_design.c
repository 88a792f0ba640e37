/* An nbfec_design gives the packets that it describes, or an error that names its fault. */
#include "lib/code/paper/extension.h"
#include "tests/unit/codec/eligible.h"
#include "tests/unit/codec/support.h"

#include <stdio.h>
#include <string.h>

#define K 400
#define SYMBOLS 200

/* What the extended codeword has of one symbol. */
typedef struct {
    unsigned degree, length;
    unsigned columns; /* bit m: the mask m, in the paper's basis */
} extended;

static int survey(const nbfec_design *design, extended symbols[SYMBOLS])
{
    pair p = pair_open_paper(K, design, false);
    const nbf_matrix *h = &p.code->paper.checks;
    assert_int_equal(nbf_sent_symbols(p.code), SYMBOLS);
    memset(symbols, 0, SYMBOLS * sizeof *symbols);
    for (uint32_t e = 0; e < h->first_edge[h->row_count]; e++)
        symbols[h->edges[e] >> 4].degree++;
    int length = nbfec_code_length(p.code);
    for (int id = 0; id < length; id++) {
        unsigned mask = 0;
        for (unsigned i = 0; i < 4; i++)
            mask |= plain_packet_bit(p.code, id, 1U << i) << i;
        symbols[plain_packet_symbol(p.code, id)].length++;
        symbols[plain_packet_symbol(p.code, id)].columns |= 1U << mask;
    }
    pair_close(&p);
    return length;
}

static void a_rate_sets_the_length(void **state)
{
    (void)state;
    const struct {
        const char *rate;
        int length;
    } cases[] = {{NULL, 800},    {"0.5", 800},     {"0.45", 889}, {".4", 1000}, {" 1 / 3 ", 1200},
                 {"2/15", 3000}, {"0.1333", 3000}, {"0.8", 500},  {"1", 400}};
    extended symbols[SYMBOLS];
    for (size_t i = 0; i < COUNT(cases); i++)
        for (uint32_t cluster = 0; cluster <= 1; cluster++)
            assert_int_equal(
                survey(&(nbfec_design){.rate = cases[i].rate, .cluster = cluster}, symbols),
                cases[i].length);

    pair p = pair_open_paper(101, &(nbfec_design){.rate = "0.25"}, false);
    assert_int_equal(nbfec_code_length(p.code), 404);
    pair_close(&p);
    assert_int_equal(nbfec_code_length(NULL), NBFEC_ERROR_NULL);
}

static void spreading_gives_each_degree_its_mean_in_best_matrices(void **state)
{
    (void)state;
    const float means[19] = {[2] = 1.25F, [5] = 4.5F, [18] = 11};
    extended symbols[SYMBOLS];
    survey(&(nbfec_design){.extend = "18:11, 2:1.25, 5:4.5"}, symbols);
    float excess[19] = {0};
    for (const extended *s = symbols; s < symbols + SYMBOLS; s++) {
        assert_float_equal(s->length - 4, means[s->degree], 0.8);
        assert_int_equal(s->columns, 0x116 | nbf_extension_best(4, s->length - 4));
        excess[s->degree] += (float)s->length - 4 - means[s->degree];
    }
    for (size_t degree = 0; degree < COUNT(excess); degree++)
        assert_float_equal(excess[degree], 0, 0.51);
}

static void assert_lengths(nbfec_design design, const unsigned expected[16])
{
    design.lambda = "2:1";
    design.rho = "4:1";
    extended symbols[SYMBOLS];
    survey(&design, symbols);
    unsigned counts[16] = {0};
    for (const extended *s = symbols; s < symbols + SYMBOLS; s++)
        counts[s->length]++;
    assert_memory_equal(counts, expected, sizeof counts);
}

static void clustering_and_puncturing_place_their_bits(void **state)
{
    (void)state;
    assert_lengths((nbfec_design){.extend = "2:1", .cluster = 1},
                   (unsigned[16]){[4] = 181, [6] = 1, [15] = 18});
    assert_lengths((nbfec_design){.extend = "2:-0.75"}, (unsigned[16]){[2] = 50, 50, 100});
    assert_lengths((nbfec_design){.extend = "2:-1", .cluster = 1}, (unsigned[16]){50, [4] = 150});
}

static void random_bits_vary_and_repeated_bits_add_no_column(void **state)
{
    (void)state;
    extended symbols[SYMBOLS];
    unsigned seen = 0;
    survey(&(nbfec_design){.rate = "1/3", .bits = NBFEC_BITS_RANDOM}, symbols);
    for (const extended *s = symbols; s < symbols + SYMBOLS; s++) {
        assert_int_equal(__builtin_popcount(s->columns), 6);
        seen |= s->columns;
    }
    assert_int_equal(seen, 0xFFFE);

    assert_int_equal(survey(&(nbfec_design){.rate = "0.2", .bits = NBFEC_BITS_REPEATED}, symbols),
                     2000);
    for (const extended *s = symbols; s < symbols + SYMBOLS; s++)
        assert_int_equal(s->columns, 0x116);
}

static bool same_packets(const nbfec_design *first, const nbfec_design *second, uint32_t shift)
{
    pair a = pair_open_paper(40, first, false);
    pair b = pair_open_paper(40, second, true);
    pair_begin_whole(&a, 1);
    pair_begin_whole(&b, 1);
    bool same = true;
    for (uint32_t id = 0; id < 300; id++)
        same &= memcmp(pair_packet(&a, id), pair_packet(&b, id + shift), a.packet_size) == 0;
    pair_close(&a);
    pair_close(&b);
    return same;
}

static void packets_depend_on_the_meaning_of_a_design_and_then_repeat(void **state)
{
    (void)state;
    const nbfec_design typed = {.lambda = " 18 : 0.147, 2:.596 ,5:0.186 8:0.0710,\r\n",
                                .rho = "6:0.7164,\t5:0.2836"};
    assert_true(same_packets(NULL, &typed, 0));
    assert_false(same_packets(NULL, &(nbfec_design){.seed = 1}, 0));
    assert_true(same_packets(NULL, NULL, 7 * 300));
    assert_false(same_packets(NULL, NULL, 150));
}

static int build(uint32_t k, nbfec_code_options options)
{
    nbfec_code *code = NULL;
    int result = nbfec_code_new(&code, k, &options);
    assert_int_equal(code == NULL, result < 0);
    assert_string_not_equal(nbfec_strerror(result), nbfec_strerror(-1000));
    nbfec_code_free(code);
    return result;
}

static int build_design(uint32_t k, nbfec_design design)
{
    return build(k, (nbfec_code_options){.profile = NBFEC_PROFILE_PAPER, .design = &design});
}

static const struct {
    int error;
    nbfec_design design;
} faults[] = {
    {NBFEC_ERROR_SYNTAX, {.lambda = ""}},
    {NBFEC_ERROR_SYNTAX, {.lambda = "2"}},
    {NBFEC_ERROR_SYNTAX, {.lambda = "2:"}},
    {NBFEC_ERROR_SYNTAX, {.lambda = "2:0,5;3:0,5"}},
    {NBFEC_ERROR_SYNTAX, {.rho = "6:nan"}},
    {NBFEC_ERROR_SYNTAX, {.extend = "2:1,,5:1"}},
    {NBFEC_ERROR_SYNTAX, {.rate = "40%"}},
    {NBFEC_ERROR_SYNTAX, {.rate = "1/0"}},
    {NBFEC_ERROR_SYNTAX, {.rate = "1/"}},
    {NBFEC_ERROR_SYNTAX, {.rate = "4e"}},
    {NBFEC_ERROR_SYNTAX, {.rate = "4e-0.5"}},
    {NBFEC_ERROR_SYNTAX, {.rate = "4000000000e-10"}},
    {NBFEC_ERROR_DEGREE, {.lambda = "1:1"}},
    {NBFEC_ERROR_DEGREE, {.lambda = "-2:1"}},
    {NBFEC_ERROR_DEGREE, {.lambda = "2.5:1"}},
    {NBFEC_ERROR_DEGREE, {.lambda = "101:1", .rho = "500:1"}},
    {NBFEC_ERROR_DEGREE, {.lambda = "2:0.5,2:0.5"}},
    {NBFEC_ERROR_DEGREE, {.rho = "1001:1"}},
    {NBFEC_ERROR_DEGREE, {.rho = "99999999999999999999999:1"}},
    {NBFEC_ERROR_DEGREE, {.extend = "3:1"}},
    {NBFEC_ERROR_DEGREE, {.lambda = "3:1", .rho = "2:0.55,20:0.45"}}, /* short of rank */
    {NBFEC_ERROR_SUM, {.lambda = "2:0.5,3:0.49"}},
    {NBFEC_ERROR_SUM, {.lambda = "2:1.5,3:-0.5"}},
    {NBFEC_ERROR_SUM, {.rho = "6:0"}},
    {NBFEC_ERROR_SUM, {.rho = "6:99999999999999999999999"}},
    {NBFEC_ERROR_RATE, {.lambda = "3:1", .rho = "3:1"}},
    {NBFEC_ERROR_RATE, {.lambda = "100:1", .rho = "2:1"}},
    {NBFEC_ERROR_SUM, {.rho = "6:9e999"}},
    {NBFEC_ERROR_RATE, {.rate = "0"}},
    {NBFEC_ERROR_RATE, {.rate = "-0.4"}},
    {NBFEC_ERROR_RATE, {.rate = "0.13"}},
    {NBFEC_ERROR_RATE, {.rate = "1.01"}},
    {NBFEC_ERROR_RATE, {.extend = "2:11.1"}},
    {NBFEC_ERROR_RATE, {.extend = "2:-4.1"}},
    {NBFEC_ERROR_RATE, {.extend = "2:-3.9"}}, /* more than the parity */
    {NBFEC_ERROR_OPTIONS, {.extend = "2:1", .rate = "0.4"}},
    {NBFEC_ERROR_OPTIONS, {.bits = (nbfec_bits)3}},
    {NBFEC_ERROR_OPTIONS, {.cluster = 2}},
    {NBFEC_ERROR_OPTIONS, {.reserved = 1}},
};

static void each_fault_has_its_error(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(faults); i++)
        if (build_design(100, faults[i].design) != faults[i].error)
            fail_msg("fault %zu gives %d", i, build_design(100, faults[i].design));

    assert_int_equal(build(100, (nbfec_code_options){.iterative = 1}), NBFEC_ERROR_OPTIONS);
    assert_int_equal(build(100, (nbfec_code_options){.design = &(nbfec_design){0}}),
                     NBFEC_ERROR_OPTIONS);
    assert_int_equal(build(100, (nbfec_code_options){NBFEC_PROFILE_PAPER, .iterative = 2}),
                     NBFEC_ERROR_OPTIONS);
}

static void limits_are_as_stated(void **state)
{
    (void)state;
    char list[400] = "";
    for (unsigned degree = 10; degree < 42; degree++)
        (void)snprintf(list + strlen(list), 10, "%u:1/32,", degree);
    assert_int_equal(build_design(100, (nbfec_design){.rho = list}), 0);
    (void)snprintf(list + strlen(list), 10, "42:0");
    assert_int_equal(build_design(100, (nbfec_design){.rho = list}), NBFEC_ERROR_DEGREE);

    assert_int_equal(build_design(16385, (nbfec_design){0}), NBFEC_ERROR_TOO_LARGE);
    assert_int_equal(build_design(2000, (nbfec_design){.lambda = "100:1", .rho = "200:1"}),
                     NBFEC_ERROR_TOO_LARGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rate_sets_the_length),
        cmocka_unit_test(spreading_gives_each_degree_its_mean_in_best_matrices),
        cmocka_unit_test(clustering_and_puncturing_place_their_bits),
        cmocka_unit_test(random_bits_vary_and_repeated_bits_add_no_column),
        cmocka_unit_test(packets_depend_on_the_meaning_of_a_design_and_then_repeat),
        cmocka_unit_test(each_fault_has_its_error),
        cmocka_unit_test(limits_are_as_stated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
