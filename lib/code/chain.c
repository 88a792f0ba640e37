/* Builds the fountain profile's mother code: an accumulator chain with
 * stratified edges. */
#include "lib/code/code.h"

#include <string.h>

#define HIDDEN_PER_CHECK 2U
#define DEGREE_CLASSES 4U

/* The paper's λ, less the degree-2 parity symbols. Shares are out of 65,536, cumulated. */
static const struct {
    uint32_t degree, share;
} degree_classes[DEGREE_CLASSES] = {{2, 45351}, {5, 59179}, {8, 62521}, {18, 65536}};

/* The golden section spreads each degree evenly, so a burst meets all in proportion. */
static uint32_t degree_of(uint32_t symbol)
{
    uint32_t point = symbol * 40503 & 65535;
    unsigned class = 0;
    for (unsigned i = 0; i + 1 < DEGREE_CLASSES; i++)
        class += point >= degree_classes[i].share;
    return degree_classes[class].degree;
}

static bool allocate(nbfec_code *code)
{
    nbf_chain *chain = &code->chain;
    size_t k = code->source_symbols;
    size_t m = code->parity_symbols;
    size_t edges = 0;
    for (uint32_t symbol = 0; symbol < k; symbol++)
        edges += degree_of(symbol);

    /* One allocation, with the arrays in falling order of alignment. */
    size_t size = m * sizeof *chain->hidden_sums + (m + k + 1) * sizeof(uint32_t) +
                  edges * sizeof *chain->edges + (edges + HIDDEN_PER_CHECK * m) * sizeof(uint16_t);
    chain->hidden_sums = nbf_pool_take(&code->pool, size);
    if (!chain->hidden_sums)
        return false;
    chain->ends = (uint32_t *)(chain->hidden_sums + m);
    chain->first_edge = chain->ends + m;
    chain->edges = (nbf_chain_edge *)(chain->first_edge + k + 1);
    chain->steps = (uint16_t *)(chain->edges + edges);

    chain->first_edge[0] = 0;
    for (uint32_t symbol = 0; symbol < k; symbol++)
        chain->first_edge[symbol + 1] = chain->first_edge[symbol] + degree_of(symbol);
    return true;
}

/* Edge j of each symbol of one degree goes to the j-th stratum of the chain, where
 * the symbols take evenly spaced places in shuffled order. Counts edges in ends[]. */
static void stratify(nbfec_code *code, nbf_random *random, uint32_t degree)
{
    nbf_chain *chain = &code->chain;
    uint16_t *members = chain->steps; /* free until the edges have their checks */
    uint32_t count = 0;
    for (uint32_t symbol = 0; symbol < code->source_symbols; symbol++) {
        members[count] = (uint16_t)symbol;
        count += chain->first_edge[symbol + 1] - chain->first_edge[symbol] == degree;
    }
    if (count == 0)
        return;

    uint64_t spacing = ((uint64_t)code->parity_symbols << 32) / ((uint64_t)degree * count);
    uint64_t place = spacing / 2;
    for (uint32_t stratum = 0; stratum < degree; stratum++) {
        for (uint32_t i = 0; i < count; i++, place += spacing) {
            uint32_t pick = i + nbf_random_below(random, count - i);
            uint16_t symbol = members[pick];
            members[pick] = members[i];
            members[i] = symbol;
            chain->edges[chain->first_edge[symbol] + stratum].check = (uint16_t)(place >> 32);
            chain->ends[place >> 32]++;
        }
    }
}

/* Turns the counts in ends[] into ends, and lists each check's symbols: hidden, then source. */
static void list_steps(nbfec_code *code, nbf_random *random)
{
    nbf_chain *chain = &code->chain;
    uint32_t hidden = code->hidden_symbols;
    uint32_t step = 0;
    for (uint32_t check = 0; check < code->parity_symbols; check++) {
        uint32_t first = nbf_random_below(random, hidden);
        uint32_t second = nbf_random_below(random, hidden - 1);
        chain->steps[step++] = (uint16_t)(nbf_sent_symbols(code) + first);
        chain->steps[step++] = (uint16_t)(nbf_sent_symbols(code) + second + (second >= first));
        uint32_t source_edges = chain->ends[check];
        chain->ends[check] = step;
        step += source_edges;
    }
    for (uint32_t symbol = 0; symbol < code->source_symbols; symbol++)
        for (uint32_t edge = chain->first_edge[symbol]; edge < chain->first_edge[symbol + 1];
             edge++)
            chain->steps[chain->ends[chain->edges[edge].check]++] = (uint16_t)symbol;
}

/* Shuffles each check's steps, which chooses their labels, and notes the labels. */
static void label_steps(nbfec_code *code, nbf_random *random)
{
    nbf_chain *chain = &code->chain;
    uint32_t first_hidden = nbf_sent_symbols(code);
    uint64_t hidden_sum = 0;
    unsigned phase = 0;
    for (uint32_t check = 0, step = 0; check < code->parity_symbols; check++) {
        for (uint32_t end = chain->ends[check]; step < end; step++) {
            uint32_t pick = step + nbf_random_below(random, end - step);
            uint16_t symbol = chain->steps[pick];
            chain->steps[pick] = chain->steps[step];
            chain->steps[step] = symbol;
            if (symbol >= first_hidden) {
                uint64_t label = nbf_f16_power(nbf_f16_add_exponents(14 - phase, 1));
                hidden_sum ^= label << 4 * (symbol - first_hidden);
            } else {
                chain->edges[chain->first_edge[symbol]++].phase = (uint16_t)phase;
            }
            phase = nbf_f16_add_exponents(phase, 1);
        }
        chain->hidden_sums[check] = hidden_sum;
    }
    /* Each symbol's first_edge served as its cursor, and has reached the next symbol's. */
    memmove(chain->first_edge + 1, chain->first_edge, code->source_symbols * sizeof(uint32_t));
    chain->first_edge[0] = 0;
}

bool nbf_chain_build(nbfec_code *code, nbf_random *random)
{
    if (!allocate(code))
        return false;
    memset(code->chain.ends, 0, code->parity_symbols * sizeof *code->chain.ends);
    for (unsigned class = 0; class < DEGREE_CLASSES; class ++)
        stratify(code, random, degree_classes[class].degree);
    list_steps(code, random);
    label_steps(code, random);
    return true;
}
