#include "tests/unit/codec/eligible.h"

#include "lib/code/order.h"
#include "tests/unit/testing.h"

#define MAX_EDGES 128

unsigned plain_f16_label(unsigned x, unsigned exponent)
{
    for (; exponent > 0; exponent--)
        x = x & 8 ? x << 1 ^ 0x13 : x << 1;
    return x;
}

/* The codec's extended bit j of X is the constant term of α^j · X. */
unsigned plain_packet_bit(const nbfec_code *code, uint32_t id, unsigned x)
{
    return plain_f16_label(x, nbf_order_recipe(code, id).terms[0].bit) & 1;
}

uint32_t plain_packet_symbol(const nbfec_code *code, uint32_t id)
{
    return nbf_order_recipe(code, id).terms[0].symbol;
}

static unsigned label_set(unsigned set, unsigned exponent)
{
    unsigned products = 0;
    for (unsigned x = 0; x < 16; x++)
        if (set >> x & 1)
            products |= 1U << plain_f16_label(x, exponent);
    return products;
}

static unsigned add_sets(unsigned a, unsigned b)
{
    unsigned sums = 0;
    for (unsigned x = 0; x < 16 && sums != 0xFFFF; x++)
        for (unsigned y = 0; a >> x & 1 && b >> y != 0; y++)
            sums |= (b >> y & 1) << (x ^ y);
    return sums;
}

/* If that changes the symbol, its checks must be applied again. */
static void narrow(eligible *e, uint32_t symbol, unsigned set, bool *pending)
{
    const nbf_matrix *h = &e->code->paper.checks;
    if ((e->sets[symbol] & set) == e->sets[symbol])
        return;
    e->sets[symbol] &= set;
    assert_int_not_equal(e->sets[symbol], 0);
    for (uint32_t check = 0; check < h->row_count; check++)
        for (uint32_t i = h->first_edge[check]; i < h->first_edge[check + 1]; i++)
            pending[check] |= h->edges[i] >> 4 == symbol;
}

/* Each term of a check must be a sum of eligible values of all the others. */
static void apply_check(eligible *e, uint32_t check, bool *pending)
{
    const nbf_matrix *h = &e->code->paper.checks;
    const nbf_edge *edges = h->edges + h->first_edge[check];
    uint32_t degree = h->first_edge[check + 1] - h->first_edge[check];
    assert_in_range(degree, 1, MAX_EDGES);
    unsigned terms[MAX_EDGES];
    unsigned before[MAX_EDGES + 1] = {1};
    for (uint32_t i = 0; i < degree; i++) {
        terms[i] = label_set(e->sets[edges[i] >> 4], edges[i] & 15);
        before[i + 1] = add_sets(before[i], terms[i]);
    }
    for (unsigned i = degree, after = 1; i-- > 0; after = add_sets(after, terms[i]))
        narrow(e, edges[i] >> 4, label_set(add_sets(before[i], after), 15 - (edges[i] & 15)),
               pending);
}

static void learn(eligible *e, nbf_term term, unsigned bit)
{
    unsigned matching = 0;
    for (unsigned x = 0; x < 16; x++)
        matching |= (unsigned)((plain_f16_label(x, term.bit) & 1) == bit) << x;
    uint32_t checks = e->code->paper.checks.row_count;
    bool *pending = test_calloc(checks, sizeof *pending);
    narrow(e, term.symbol, matching, pending);
    for (uint32_t check = 0; check < checks; check++) {
        if (pending[check]) {
            pending[check] = false;
            apply_check(e, check, pending);
            check = UINT32_MAX;
        }
    }
    test_free(pending);
}

eligible eligible_start(const nbfec_code *code)
{
    eligible e = {code, test_calloc(nbf_sent_symbols(code), sizeof *e.sets)};
    for (uint32_t symbol = 0; symbol < nbf_sent_symbols(code); symbol++)
        e.sets[symbol] = 0xFFFF;
    for (uint32_t spare = code->source_packets; spare % 4 != 0; spare++) {
        uint32_t position = nbf_source_position(code, spare);
        learn(&e, (nbf_term){position / 4, position % 4}, 0);
    }
    return e;
}

void eligible_add(eligible *e, uint32_t id, unsigned bit)
{
    learn(e, nbf_order_recipe(e->code, id).terms[0], bit);
}

int eligible_bit(const eligible *e, uint32_t id)
{
    unsigned set = e->sets[plain_packet_symbol(e->code, id)];
    unsigned seen = 0;
    for (unsigned x = 0; x < 16 && seen != 3; x++)
        if (set >> x & 1)
            seen |= 1U << plain_packet_bit(e->code, id, x);
    return seen == 3 ? -1 : seen == 2;
}

void eligible_free(eligible *e)
{
    test_free(e->sets);
}
