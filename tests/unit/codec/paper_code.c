/* The paper profile's mother code, and its extending matrices. */
#include "lib/code/paper/extension.h"
#include "tests/unit/codec/eligible.h"
#include "tests/unit/codec/support.h"

#include <string.h>

/* The symbols at one bit of the packets, each found as the only one that fits all its packets. */
static uint8_t *read_codeword(pair *p, size_t bit)
{
    uint32_t n = nbf_sent_symbols(p->code);
    uint16_t *ruled_out = test_calloc(n, sizeof *ruled_out);
    for (uint32_t id = 0; id < p->code->paper.packet_count; id++) {
        unsigned value = pair_packet(p, id)[bit / 8] >> bit % 8 & 1;
        for (unsigned x = 0; x < 16; x++)
            ruled_out[plain_packet_symbol(p->code, id)] |=
                (plain_packet_bit(p->code, id, x) != value) << x;
    }
    uint8_t *word = test_calloc(n, 1);
    for (uint32_t symbol = 0; symbol < n; symbol++) {
        assert_int_equal(__builtin_popcount(ruled_out[symbol]), 15);
        word[symbol] = __builtin_ctz(~ruled_out[symbol]);
    }
    test_free(ruled_out);
    return word;
}

static void assert_systematic_codeword(pair *p, size_t bit)
{
    for (uint32_t id = 0; id < p->k; id++)
        assert_memory_equal(pair_packet(p, id), p->source.bytes + id * p->packet_size,
                            p->packet_size);
    const nbf_matrix *h = &p->code->paper.checks;
    uint8_t *word = read_codeword(p, bit);
    assert_int_equal(h->row_count, p->code->parity_symbols);
    for (uint32_t check = 0; check < h->row_count; check++) {
        unsigned sum = 0;
        for (uint32_t e = h->first_edge[check]; e < h->first_edge[check + 1]; e++)
            sum ^= plain_f16_label(word[h->edges[e] >> 4], h->edges[e] & 15);
        assert_int_equal(sum, 0);
    }
    test_free(word);
}

static void codewords_satisfy_every_check(void **state)
{
    (void)state;
    const nbfec_design designs[] = {
        {0},
        {.lambda = "2:1", .rho = "4:1", .bits = NBFEC_BITS_RANDOM},
        {.lambda = "2:1", .rho = "2:0.5,3:0.5"},
        {.lambda = "6:1", .rho = "8:1", .rate = "0.1", .cluster = 1},
        {.lambda = "3:0.5,100:0.5", .rho = "60:1"},
    };
    const uint32_t sizes[] = {1, 2, 4, 5, 9, 14, 23, 64, 203};
    for (size_t d = 0; d < COUNT(designs); d++) {
        for (size_t i = 0; i < COUNT(sizes); i++) {
            pair p = pair_open_paper(sizes[i], &designs[d], false);
            for (size_t block = 0; block < 3; block++) {
                pair_begin_whole(&p, block);
                assert_systematic_codeword(&p, 35 * block);
            }
            pair_close(&p);
        }
    }
}

/* The share of the edges that meet symbols, or checks, of one degree. */
static float edge_share(const nbfec_code *code, bool of_checks, uint32_t degree)
{
    const nbf_matrix *h = &code->paper.checks;
    uint32_t *degrees = test_calloc(nbf_sent_symbols(code), sizeof *degrees);
    for (uint32_t check = 0; check < h->row_count; check++)
        for (uint32_t e = h->first_edge[check]; e < h->first_edge[check + 1]; e++)
            degrees[of_checks ? check : h->edges[e] >> 4]++;
    uint32_t edges = 0;
    for (uint32_t node = 0; node < nbf_sent_symbols(code); node++)
        edges += degrees[node] == degree ? degree : 0;
    test_free(degrees);
    return (float)edges / (float)h->first_edge[h->row_count];
}

static void degrees_follow_lambda_and_rho(void **state)
{
    (void)state;
    pair p = pair_open_paper(2000, NULL, false);
    assert_int_equal(p.code->parity_symbols, 500);
    assert_float_equal(edge_share(p.code, false, 2), 0.596, 0.005);
    assert_float_equal(edge_share(p.code, false, 5), 0.186, 0.005);
    assert_float_equal(edge_share(p.code, false, 8), 0.071, 0.005);
    assert_float_equal(edge_share(p.code, false, 18), 0.147, 0.005);
    assert_float_equal(edge_share(p.code, true, 5), 0.2836, 0.03);
    assert_float_equal(edge_share(p.code, true, 6), 0.7164, 0.03);
    pair_close(&p);

    p = pair_open_paper(800, &(nbfec_design){.lambda = "3:1", .rho = "9:1"}, false);
    assert_int_equal(p.code->parity_symbols, 100);
    assert_float_equal(edge_share(p.code, false, 3), 1, 0);
    assert_float_equal(edge_share(p.code, true, 9), 1, 0.05);
    pair_close(&p);
}

/* Counts the symbols that lie on a cycle of at most 2 · depth edges. Two walks from the symbol,
 * that begin by different edges, then reach one node within `depth` steps. */
static uint32_t count_on_short_cycles(const nbf_matrix *h, uint32_t n, uint32_t depth)
{
    uint32_t nodes = n + h->row_count;
    uint32_t *steps = test_calloc(2 * nodes, sizeof *steps); /* plus one; 0 is unreached */
    uint32_t *branch = steps + nodes;
    uint32_t count = 0;
    for (uint32_t root = 0; root < n; root++) {
        memset(steps, 0, nodes * sizeof *steps);
        steps[root] = 1;
        bool found = false;
        for (uint32_t step = 1; step <= depth && !found; step++) {
            for (uint32_t check = 0; check < h->row_count; check++) {
                for (uint32_t e = h->first_edge[check]; e < h->first_edge[check + 1]; e++) {
                    uint32_t from = step % 2 ? h->edges[e] >> 4 : n + check;
                    uint32_t to = step % 2 ? n + check : h->edges[e] >> 4;
                    if (steps[from] != step || (steps[to] != 0 && steps[to] < step))
                        continue;
                    uint32_t first = step == 1 ? e : branch[from];
                    found |= steps[to] != 0 && branch[to] != first;
                    steps[to] = step + 1;
                    branch[to] = first;
                }
            }
        }
        count += found;
    }
    test_free(steps);
    return count;
}

/* The last few edges have little choice, so some short cycles remain. */
static void assert_few_short_cycles(const nbfec_design *design, uint32_t depth, uint32_t factor)
{
    pair p = pair_open_paper(800, design, false);
    nbf_matrix *h = &p.code->paper.checks;
    uint32_t n = nbf_sent_symbols(p.code);
    uint32_t grown = count_on_short_cycles(h, n, depth);
    assert_int_equal(count_on_short_cycles(h, n, 1), 0);

    nbf_random random = {1};
    for (uint32_t e = h->first_edge[h->row_count]; e > 1; e--) {
        uint32_t other = nbf_random_below(&random, e);
        nbf_edge edge = h->edges[other];
        h->edges[other] = h->edges[e - 1];
        h->edges[e - 1] = edge;
    }
    uint32_t shuffled = count_on_short_cycles(h, n, depth);
    assert_true(factor * grown < shuffled);
    pair_close(&p);
}

static void short_cycles_are_rarer_than_in_a_random_graph(void **state)
{
    (void)state;
    assert_few_short_cycles(NULL, 2, 2);
    assert_few_short_cycles(&(nbfec_design){.lambda = "2:1", .rho = "4:1"}, 5, 10);
    assert_few_short_cycles(&(nbfec_design){.lambda = "3:1", .rho = "6:1"}, 3, 10);
}

static unsigned rank_of(unsigned columns)
{
    unsigned basis[4] = {0};
    unsigned rank = 0;
    for (; columns != 0; columns &= columns - 1) {
        unsigned column = __builtin_ctz(columns);
        while (column != 0 && basis[__builtin_ctz(column)] != 0)
            column ^= basis[__builtin_ctz(column)];
        if (column != 0)
            basis[__builtin_ctz(column)] = column;
        rank += column != 0;
    }
    return rank;
}

static double power(double base, unsigned exponent)
{
    double product = 1;
    for (; exponent > 0; exponent--)
        product *= base;
    return product;
}

typedef struct {
    unsigned dmin;
    double eligible;
} merit;

/* The paper's definitions of dmin and E(A), over every submatrix. */
static merit brute_force(nbf_extension matrix, unsigned p, double epsilon)
{
    unsigned all = matrix;
    for (unsigned i = 0; i < p; i++)
        all |= 1U << (1U << i);
    merit m = {p + 1, 0};
    unsigned part = 0;
    do {
        unsigned count = __builtin_popcount(part);
        unsigned rank = rank_of(part);
        m.dmin = rank < count && count < m.dmin ? count : m.dmin;
        m.eligible += power(1 - epsilon, count) * power(epsilon, __builtin_popcount(all) - count) *
                      (1 << (p - rank));
        part = (part - all) & all;
    } while (part != 0);
    return m;
}

static void assert_matrix_agrees(nbf_extension matrix, unsigned p, double epsilon, merit m)
{
    assert_int_equal(nbf_extension_dmin(matrix, p), m.dmin);

    unsigned counts[16];
    nbf_extension_weights(matrix, p, counts);
    double sum = 0;
    for (unsigned weight = 0; weight < 16; weight++)
        sum += counts[weight] * power(epsilon, weight);
    assert_float_equal(sum, m.eligible, 1e-5);
}

static void best_matrices_have_maximal_dmin_then_fewest_eligible_symbols(void **state)
{
    (void)state;
    for (unsigned p = 2; p <= 4; p++) {
        unsigned all = nbf_extension_all(p);
        assert_int_equal(__builtin_popcount(all), (1U << p) - p - 1);
        for (unsigned k = 1; k <= (1U << p) - p - 1; k++) {
            double epsilon = 1 - p / (2.0 * (p + k));
            assert_int_equal(__builtin_popcount(nbf_extension_best(p, k) & all), k);
            merit best = brute_force(nbf_extension_best(p, k), p, epsilon);
            if (p == 4)
                assert_int_equal(best.dmin, k == 1 ? 5 : k <= 4 ? 4 : 3);
            for (unsigned other = all; other != 0; other = (other - 1) & all) {
                if ((unsigned)__builtin_popcount(other) != k)
                    continue;
                merit m = brute_force(other, p, epsilon);
                assert_true(m.dmin < best.dmin ||
                            (m.dmin == best.dmin && m.eligible > best.eligible - 1e-9));
                assert_matrix_agrees(other, p, epsilon, m);
            }
        }
    }
}

static void the_incremental_order_keeps_dmin_4_for_four_bits(void **state)
{
    (void)state;
    uint8_t columns[NBF_MAX_EXTENSION];
    nbf_extension_order(columns);
    nbf_extension matrix = 0;
    for (unsigned k = 1; k <= NBF_MAX_EXTENSION; k++) {
        matrix |= 1U << columns[k - 1];
        assert_int_equal(brute_force(matrix, 4, 0).dmin, k <= 4 ? 4 : 3);
    }
    assert_int_equal(matrix, nbf_extension_all(4));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(codewords_satisfy_every_check),
        cmocka_unit_test(degrees_follow_lambda_and_rho),
        cmocka_unit_test(short_cycles_are_rarer_than_in_a_random_graph),
        cmocka_unit_test(best_matrices_have_maximal_dmin_then_fewest_eligible_symbols),
        cmocka_unit_test(the_incremental_order_keeps_dmin_4_for_four_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
