/* Builds the fountain profile's mother code: an accumulator chain with stratified edges. */
#include "lib/code/code.h"

#define HIDDEN_PER_CHECK 2U
#define DEGREE_CLASSES 4U

/* The paper's λ, less the degree-2 parity symbols. Shares are out of 65,536, cumulated. */
static const uint32_t class_degrees[DEGREE_CLASSES] = {2, 5, 8, 18};
static const uint32_t class_shares[DEGREE_CLASSES] = {45351, 59179, 62521, 65536};

/* The source symbols of one degree d. They are dealt along the chain at even steps, d times
 * over, so a symbol's edge j lands in the j-th d-th of the chain. */
typedef struct {
    uint16_t *symbols;
    uint32_t count;
    uint32_t dealt; /* in this round */
    uint32_t cells; /* one for each edge */
    uint32_t next_cell;
    uint64_t place; /* of the next edge, where the chain is 2^32 long */
    uint64_t spacing;
} deck;

/* The golden section spreads each degree evenly, so a burst meets all in proportion. */
static unsigned class_of(uint32_t symbol)
{
    uint32_t point = symbol * 40503 & 65535;
    unsigned class = 0;
    for (unsigned i = 0; i + 1 < DEGREE_CLASSES; i++)
        class += point >= class_shares[i];
    return class;
}

/* Returns the number of source edges, or 0 if memory is short. */
static uint32_t prepare(nbfec_code *code, deck *decks)
{
    nbf_chain *chain = &code->chain;
    size_t k = code->source_symbols;
    size_t m = code->parity_symbols;
    uint32_t edges = 0;
    for (uint32_t symbol = 0; symbol < k; symbol++) {
        decks[class_of(symbol)].count++;
        edges += class_degrees[class_of(symbol)];
    }

    /* One allocation, with the arrays in falling order of alignment. */
    size_t steps = edges + HIDDEN_PER_CHECK * m;
    size_t size = m * sizeof *chain->hidden_sums + (m + k + 1) * sizeof(uint32_t) +
                  edges * sizeof *chain->edges + (steps + k) * sizeof(uint16_t);
    chain->hidden_sums = nbf_pool_take(&code->pool, size);
    if (!chain->hidden_sums)
        return 0;
    chain->ends = (uint32_t *)(chain->hidden_sums + m);
    chain->first_edge = chain->ends + m;
    chain->edges = (nbf_chain_edge *)(chain->first_edge + k + 1);
    chain->steps = (uint16_t *)(chain->edges + edges);

    uint16_t *cards = chain->steps + steps;
    for (unsigned class = 0; class < DEGREE_CLASSES; class ++) {
        deck *d = &decks[class];
        d->symbols = cards;
        cards += d->count;
        d->cells = d->count * class_degrees[class];
        d->spacing = d->cells ? (UINT64_C(1) << 32) / d->cells : 0;
    }
    /* [s + 1] is where symbol s's edges start, and is its cursor until they are all there. */
    chain->first_edge[0] = 0;
    for (uint32_t symbol = 0, first = 0; symbol < k; symbol++) {
        deck *d = &decks[class_of(symbol)];
        d->symbols[d->dealt++] = (uint16_t)symbol;
        chain->first_edge[symbol + 1] = first;
        first += class_degrees[class_of(symbol)];
    }
    return edges;
}

/* Anywhere in its cell: at exact steps, a deck could keep time with the bit-reversed order. */
static void place_next_edge(deck *d, nbf_random *random)
{
    d->place = UINT64_MAX;
    if (d->next_cell < d->cells)
        d->place = d->next_cell++ * d->spacing + nbf_random_below(random, (uint32_t)d->spacing);
}

/* The symbol of the next source edge: from the deck whose place comes first. */
static uint16_t deal(deck *decks, nbf_random *random)
{
    unsigned first = 0;
    for (unsigned class = 1; class < DEGREE_CLASSES; class ++)
        first = decks[class].place < decks[first].place ? class : first;
    deck *d = &decks[first];
    place_next_edge(d, random);
    if (d->dealt == d->count)
        d->dealt = 0;
    return nbf_random_draw(random, d->symbols, d->dealt++, d->count);
}

/* Shuffles the steps of a check, which chooses their labels, and notes the labels. */
static void label_steps(nbfec_code *code, nbf_random *random, uint32_t check, uint32_t step)
{
    nbf_chain *chain = &code->chain;
    uint32_t first_hidden = nbf_sent_symbols(code);
    uint64_t hidden_sum = check > 0 ? chain->hidden_sums[check - 1] : 0;
    for (uint32_t end = chain->ends[check]; step < end; step++) {
        uint16_t symbol = nbf_random_draw(random, chain->steps, step, end);
        unsigned phase = step % NBF_EXTENDED_BITS;
        if (symbol >= first_hidden) {
            uint64_t label = nbf_f16_power(nbf_f16_add_exponents(14 - phase, 1));
            hidden_sum ^= label << 4 * (symbol - first_hidden);
        } else {
            chain->edges[chain->first_edge[symbol + 1]++] =
                (nbf_chain_edge){(uint16_t)check, (uint16_t)phase};
        }
    }
    chain->hidden_sums[check] = hidden_sum;
}

bool nbf_chain_build(nbfec_code *code, nbf_random *random)
{
    deck decks[DEGREE_CLASSES] = {0};
    uint32_t edges = prepare(code, decks);
    if (edges == 0)
        return false;
    for (unsigned class = 0; class < DEGREE_CLASSES; class ++)
        place_next_edge(&decks[class], random);

    nbf_chain *chain = &code->chain;
    uint32_t m = code->parity_symbols;
    for (uint32_t check = 0, step = 0, owed = 0; check < m; check++) {
        uint32_t start = step;
        uint32_t first = nbf_random_below(random, code->hidden_symbols);
        uint32_t second = nbf_random_below(random, code->hidden_symbols - 1);
        chain->steps[step++] = (uint16_t)(nbf_sent_symbols(code) + first);
        chain->steps[step++] = (uint16_t)(nbf_sent_symbols(code) + second + (second >= first));
        /* The checks share the edges evenly: one with too few would add no rank. */
        for (owed += edges; owed >= m; owed -= m)
            chain->steps[step++] = deal(decks, random);
        chain->ends[check] = step;
        label_steps(code, random, check, start);
    }
    return true;
}
