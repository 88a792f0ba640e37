/* Makes a Tanner graph a systematic code, by Richardson and Urbanke's method. Most checks give
 * one parity symbol each, by substitution. The few others, the gap, give theirs by a dense
 * inverse, which also shows that the rank is full. */
#include "lib/code/paper/mother.h"

#include <string.h>

/* The inverse costs the gap's cube to find, and its square for each block. */
#define MAX_GAP 1024U
#define LABEL_DRAWS 64

typedef struct {
    nbf_mother *mother;
    nbf_matrix *h;

    /* The first `triangle` rows can be solved from the last to the first. Then comes the gap. */
    uint16_t *rows;   /* checks */
    uint16_t *parity; /* the symbol that each row gives */
    uint32_t triangle;
    uint32_t gap;

    /* A row for each check of the gap, 16 elements a word: its factors on the symbols, and then
     * on the gap's syndromes. 16 more rows hold the multiples of one. */
    uint64_t *dense;
    size_t words;
} solver;

static bool list_checks(const nbf_mother *mother, nbf_matrix *h, nbf_pool *pool)
{
    h->row_count = mother->check_count;
    if (!NBF_RESERVE(pool, h->first_edge, h->row_count + 1) ||
        !NBF_RESERVE(pool, h->edges, mother->edge_count))
        return false;
    memset(h->first_edge, 0, (h->row_count + 1) * sizeof *h->first_edge);
    for (uint32_t edge = 0; edge < mother->edge_count; edge++)
        h->first_edge[mother->checks[edge]]++;
    for (uint32_t check = 1; check <= h->row_count; check++)
        h->first_edge[check] += h->first_edge[check - 1];
    for (uint32_t symbol = mother->symbol_count; symbol-- > 0;)
        for (uint32_t e = mother->first_edge[symbol]; e < mother->first_edge[symbol + 1]; e++)
            h->edges[--h->first_edge[mother->checks[e]]] = symbol << 4;
    return true;
}

static uint32_t lightest_symbol(const uint16_t *left, uint32_t count)
{
    uint32_t best = 0;
    for (uint32_t symbol = 1; symbol < count; symbol++)
        if (left[symbol] != 0 && (left[best] == 0 || left[symbol] < left[best]))
            best = symbol;
    return best;
}

/* A symbol that is left in one check can be solved by it, after all the others. When there is
 * none, a check of the symbol that is left in fewest goes to the gap. */
static int triangulate(solver *s)
{
    const nbf_mother *mother = s->mother;
    uint32_t n = mother->symbol_count;
    uint32_t m = mother->check_count;
    uint16_t *left = nbf_pool_take(mother->scratch, n * sizeof *left);
    uint16_t *queue = nbf_pool_take(mother->scratch, n * sizeof *queue);
    uint8_t *taken = nbf_pool_take(mother->scratch, m);
    if (!left || !queue || !taken)
        return NBFEC_ERROR_MEMORY;
    memset(taken, 0, m);
    for (uint32_t symbol = 0; symbol < n; symbol++)
        left[symbol] = (uint16_t)(mother->first_edge[symbol + 1] - mother->first_edge[symbol]);

    for (uint32_t head = 0, tail = 0; s->triangle + s->gap < m;) {
        uint32_t symbol = head < tail ? queue[head++] : lightest_symbol(left, n);
        if (left[symbol] == 0)
            continue;
        const uint16_t *check = mother->checks + mother->first_edge[symbol];
        while (taken[*check])
            check++;
        uint32_t row = left[symbol] == 1 ? s->triangle++ : m - ++s->gap;
        s->rows[row] = *check;
        s->parity[row] = (uint16_t)symbol;
        taken[*check] = 1;
        for (uint32_t e = s->h->first_edge[*check]; e < s->h->first_edge[*check + 1]; e++)
            if (--left[s->h->edges[e] >> 4] == 1)
                queue[tail++] = (uint16_t)(s->h->edges[e] >> 4);
    }
    return s->gap > MAX_GAP ? NBFEC_ERROR_TOO_LARGE : 0;
}

static uint64_t *dense_row(const solver *s, size_t row)
{
    return s->dense + row * s->words;
}

static unsigned element(const uint64_t *row, uint32_t column)
{
    return nbf_nibble(row[column / 16], column % 16);
}

/* The exponent that, added to a row's labels, makes its parity symbol's label 1. */
static unsigned normaliser(const solver *s, uint32_t row)
{
    const nbf_edge *edge = s->h->edges + s->h->first_edge[s->rows[row]];
    while (*edge >> 4 != s->parity[row])
        edge++;
    return (NBF_EXTENDED_BITS - (*edge & 15)) % NBF_EXTENDED_BITS;
}

static void add_check(const nbf_matrix *h, uint32_t check, unsigned exponent, uint64_t *row)
{
    for (uint32_t e = h->first_edge[check]; e < h->first_edge[check + 1]; e++) {
        uint32_t symbol = h->edges[e] >> 4;
        uint64_t label = nbf_f16_power(nbf_f16_add_exponents(h->edges[e] & 15, exponent));
        row[symbol / 16] ^= label << 4 * (symbol % 16);
    }
}

/* Writes the gap's checks with the triangle's symbols substituted. */
static void reduce_gap(const solver *s)
{
    memset(s->dense, 0, s->gap * s->words * sizeof *s->dense);
    for (uint32_t i = 0; i < s->gap; i++) {
        uint64_t *row = dense_row(s, i);
        uint32_t own = s->mother->symbol_count + i;
        row[own / 16] = UINT64_C(1) << 4 * (own % 16);
        add_check(s->h, s->rows[s->triangle + i], 0, row);
        for (uint32_t t = 0; t < s->triangle; t++) {
            unsigned factor = element(row, s->parity[t]);
            if (factor != 0)
                add_check(s->h, s->rows[t],
                          nbf_f16_add_exponents(nbf_f16_log(factor), normaliser(s, t)), row);
        }
    }
}

/* Gauss-Jordan elimination, whose pivots become parity symbols. Fails if the rank is short. */
static bool invert_gap(const solver *s)
{
    for (uint32_t i = 0; i < s->gap; i++) {
        uint64_t *row = dense_row(s, i);
        uint32_t pivot = 0;
        while (element(row, pivot) == 0)
            pivot++;
        if (pivot >= s->mother->symbol_count)
            return false;
        s->parity[s->triangle + i] = (uint16_t)pivot;

        unsigned inverse = nbf_f16_power((15 - nbf_f16_log(element(row, pivot))) % 15);
        for (size_t word = 0; word < s->words; word++) {
            row[word] = nbf_f16_scale(row[word], inverse);
            for (unsigned factor = 0; factor < 16; factor++)
                dense_row(s, s->gap + factor)[word] = nbf_f16_scale(row[word], factor);
        }
        for (uint32_t other = 0; other < s->gap; other++) {
            uint64_t *target = dense_row(s, other);
            const uint64_t *multiple = dense_row(s, s->gap + element(target, pivot));
            for (size_t word = 0, end = other == i ? 0 : s->words; word < end; word++)
                target[word] ^= multiple[word];
        }
    }
    return true;
}

static bool draw_labels(const solver *s)
{
    for (int draw = 0; draw < LABEL_DRAWS; draw++) {
        for (nbf_edge *edge = s->h->edges; edge < s->h->edges + s->mother->edge_count; edge++)
            *edge = (*edge & ~15U) | nbf_random_below(&s->mother->random, NBF_EXTENDED_BITS);
        reduce_gap(s);
        if (invert_gap(s))
            return true;
    }
    return false;
}

/* Source symbols are shuffled, so that a burst meets all degrees alike. */
static void number_symbols(const solver *s, uint32_t source_symbols, uint16_t *deck)
{
    nbf_mother *mother = s->mother;
    memset(mother->numbers, 0, mother->symbol_count * sizeof *mother->numbers);
    for (uint32_t row = 0; row < mother->check_count; row++)
        mother->numbers[s->parity[row]] = (uint16_t)(source_symbols + row);
    for (uint32_t symbol = 0, count = 0; symbol < mother->symbol_count; symbol++)
        if (mother->numbers[symbol] == 0)
            deck[count++] = (uint16_t)symbol;
    for (uint32_t i = 0; i < source_symbols; i++)
        mother->numbers[nbf_random_draw(&mother->random, deck, i, source_symbols)] = (uint16_t)i;
}

static void begin_row(nbf_matrix *out, uint32_t target)
{
    out->targets[out->row_count++] = (uint16_t)target;
    out->first_edge[out->row_count] = out->first_edge[out->row_count - 1];
}

static void append(nbf_matrix *out, uint32_t symbol, unsigned label)
{
    out->edges[out->first_edge[out->row_count]++] = symbol << 4 | label;
}

/* A row of the triangle gives its parity symbol, and a row of the gap its syndrome. */
static void write_check(const solver *s, nbf_matrix *out, uint32_t row)
{
    bool solves = row < s->triangle;
    unsigned exponent = solves ? normaliser(s, row) : 0;
    begin_row(out, solves ? row : row + s->gap);
    for (uint32_t e = s->h->first_edge[s->rows[row]]; e < s->h->first_edge[s->rows[row] + 1]; e++)
        if (!solves || s->h->edges[e] >> 4 != s->parity[row])
            append(out, s->mother->numbers[s->h->edges[e] >> 4],
                   nbf_f16_add_exponents(s->h->edges[e] & 15, exponent));
}

/* Solve the triangle with the gap's symbols at zero; find those from the syndromes; solve again. */
static bool write_encoding(const solver *s, nbf_matrix *out, nbf_pool *pool)
{
    uint32_t n = s->mother->symbol_count;
    uint32_t m = s->mother->check_count;
    if (!NBF_RESERVE(pool, out->first_edge, 2 * m + s->gap + 1) ||
        !NBF_RESERVE(pool, out->targets, 2 * m + s->gap) ||
        !NBF_RESERVE(pool, out->edges, 2 * s->mother->edge_count + s->gap * s->gap))
        return false;
    out->first_edge[0] = 0;
    for (uint32_t row = s->triangle; row < m; row++)
        begin_row(out, row);
    for (uint32_t row = s->triangle; row-- > 0;)
        write_check(s, out, row);
    for (uint32_t row = s->triangle; row < m; row++)
        write_check(s, out, row);
    for (uint32_t i = 0; i < s->gap; i++) {
        begin_row(out, s->triangle + i);
        for (uint32_t syndrome = n; syndrome < n + s->gap; syndrome++)
            if (element(dense_row(s, i), syndrome) != 0)
                append(out, syndrome, nbf_f16_log(element(dense_row(s, i), syndrome)));
    }
    for (uint32_t row = s->triangle; row-- > 0;)
        write_check(s, out, row);
    return true;
}

int nbf_make_systematic(nbf_mother *mother, nbfec_code *code)
{
    solver s = {.mother = mother, .h = &code->paper.checks};
    uint16_t *deck = NULL;
    if (!list_checks(mother, s.h, &code->pool) ||
        !NBF_RESERVE(mother->scratch, s.rows, mother->check_count) ||
        !NBF_RESERVE(mother->scratch, s.parity, mother->check_count) ||
        !NBF_RESERVE(mother->scratch, deck, code->source_symbols) ||
        !NBF_RESERVE(mother->scratch, mother->numbers, mother->symbol_count))
        return NBFEC_ERROR_MEMORY;
    int error = triangulate(&s);
    if (error)
        return error;
    s.words = (mother->symbol_count + s.gap + 15) / 16;
    if (!NBF_RESERVE(mother->scratch, s.dense, (s.gap + 16) * s.words))
        return NBFEC_ERROR_MEMORY;
    if (!draw_labels(&s))
        return NBFEC_ERROR_DEGREE;

    number_symbols(&s, code->source_symbols, deck);
    code->paper.gap = s.gap;
    if (!write_encoding(&s, &code->paper.encoding, &code->pool))
        return NBFEC_ERROR_MEMORY;
    for (nbf_edge *edge = s.h->edges; edge < s.h->edges + mother->edge_count; edge++)
        *edge = (uint32_t)mother->numbers[*edge >> 4] << 4 | (*edge & 15);
    return 0;
}
