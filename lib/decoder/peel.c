#include "lib/decoder/peel.h"

#define NO_EDGE UINT32_MAX

static nbf_term edge_term(nbf_edge edge, unsigned lane)
{
    return (nbf_term){edge >> 4, nbf_f16_add_exponents(lane, edge & 15)};
}

static nbf_lanes ready_lanes(const nbf_check *check)
{
    return nbf_lanes_equal(check->counts, 1) & check->usable;
}

/* Without a branch: which way it would go is as good as random. */
static inline void list_check(nbf_peeling *peeling, nbf_check *check, uint32_t index)
{
    bool ready = (ready_lanes(check) != 0) > check->listed;
    peeling->ready[peeling->ready_count] = index;
    peeling->ready_count += ready;
    check->listed |= ready;
}

/* Notes that an unknown extended bit now has its value in a slot. */
static void resolve(nbf_peeling *peeling, nbf_graph *graph, nbf_term term, uint32_t slot)
{
    nbf_node *node = &graph->nodes[term.symbol];
    nbf_lanes before = node->unknown;
    unsigned pivot = nbf_lowest_bit(nbf_nibble(before, term.bit));
    node->solved ^=
        nbf_lanes_with(before, pivot) * (nbf_nibble(node->solved, term.bit) | 1U << pivot);
    node->slots[pivot] = slot;
    node->unknown = nbf_subspace_learn(before, term.bit);
    graph->unknown_count--;

    nbf_lanes news = nbf_lanes_nonzero(before) ^ nbf_lanes_nonzero(node->unknown);
    const nbf_edge *edge = graph->node_edges + node->first_edge;
    for (const nbf_edge *end = edge + node->degree; edge < end; edge++) {
        nbf_check *check = &graph->checks[*edge >> 4];
        check->counts -= nbf_lanes_rotate(news, *edge & 15);
        list_check(peeling, check, *edge >> 4);
    }
}

static bool reserve_row(nbf_peeling *peeling, const nbf_check *check, nbf_pool *pool)
{
    size_t most =
        NBF_ROW_HEADER + NBF_PLANES * ((size_t)check->degree + 2) + NBF_MAX_HIDDEN_SYMBOLS;
    return NBF_GROW(pool, peeling->program, peeling->length + most);
}

typedef struct {
    size_t length;
    uint32_t target;
    uint32_t unknown_count;
    nbf_edge unknown; /* the last edge whose bit is unknown */
} draft;

/* Writes, after the program's end, the sum of all that is known in one binary check. Its
 * target is one of the syndrome planes that it reads. */
static inline draft draft_row(const nbf_peeling *peeling, const nbf_graph *graph,
                              const nbf_check *check, unsigned lane)
{
    unsigned mask = nbf_f16_power(lane);
    draft row = {.target = check->slot + nbf_lowest_bit(mask), .unknown = NO_EDGE};
    uint32_t *start = peeling->program + peeling->length;
    uint32_t *out = start + NBF_ROW_HEADER;
    for (unsigned p = 0; p < NBF_PLANES; p++) {
        *out = check->slot + p;
        out += mask >> p & 1;
    }

    uint32_t *solved = out;
    const nbf_edge *edge = graph->check_edges + check->first_edge;
    for (const nbf_edge *end = edge + check->degree; edge < end; edge++) {
        nbf_term term = edge_term(*edge, lane);
        const nbf_node *node = &graph->nodes[term.symbol];
        unsigned unknown = nbf_nibble(node->unknown, term.bit) != 0;
        row.unknown_count += unknown;
        row.unknown ^= (row.unknown ^ *edge) & -unknown;
        out = nbf_node_list_slots(node, nbf_nibble(node->solved, term.bit) & (unknown - 1), out);
    }

    uint32_t *hidden = out;
    for (uint64_t masks = nbf_f16_scale(check->hidden_labels, mask); masks != 0;) {
        unsigned symbol = nbf_lowest_bit(masks) / 4;
        *out++ = nbf_hidden_slot(peeling, symbol, nbf_nibble(masks, symbol));
        masks &= ~((uint64_t)15 << 4 * symbol);
    }
    start[0] = row.target;
    start[1] = nbf_row_counts((uint32_t)(solved - start - NBF_ROW_HEADER),
                              (uint32_t)(hidden - solved), (uint32_t)(out - hidden));
    row.length = (size_t)(out - start);
    return row;
}

/* Returns false if the binary check has not exactly one unknown bit. Its row is reserved. */
static inline bool solve_lane(nbf_peeling *peeling, nbf_graph *graph, nbf_check *check,
                              unsigned lane)
{
    draft row = draft_row(peeling, graph, check, lane);
    if (row.unknown_count != 1)
        return false;
    peeling->length += row.length;
    /* Adding this binary check to any that reads the overwritten plane gives one that
     * does not, and that solves the same bit. So we lose nothing by giving those up. */
    check->usable &= ~nbf_lanes_with(NBF_F16_POWERS, row.target - check->slot);
    resolve(peeling, graph, edge_term(row.unknown, lane), row.target);
    return true;
}

static inline bool drain_check(nbf_peeling *peeling, nbf_graph *graph, nbf_check *check,
                               nbf_pool *pool)
{
    for (nbf_lanes lanes; (lanes = ready_lanes(check)) != 0;) {
        if (!reserve_row(peeling, check, pool))
            return false;
        if (!solve_lane(peeling, graph, check, nbf_lanes_first(lanes)))
            break;
    }
    check->listed = false;
    return true;
}

/* Inactivation takes the bits of the symbols with most checks first. That leaves fewer
 * inactive bits than taking one that lets a stalled check go on. We sweep the symbols again
 * and again, each time content with a lower degree. */
typedef struct {
    uint32_t symbol;
    uint32_t degree;
} sweep;

static nbf_term choose_inactive(sweep *at, const nbf_graph *graph, uint32_t node_count)
{
    for (;; at->symbol = 0, at->degree = at->degree * 3 / 4) {
        for (; at->symbol < node_count; at->symbol++) {
            const nbf_node *node = &graph->nodes[at->symbol];
            if (node->degree >= at->degree && node->unknown != 0)
                return (nbf_term){at->symbol, nbf_lanes_first(node->unknown)};
        }
    }
}

static bool write_hidden_rows(nbf_peeling *peeling, uint32_t hidden_symbols, nbf_pool *pool)
{
    if (!NBF_GROW(pool, peeling->program, hidden_symbols * NBF_EXTENDED_BITS * 4))
        return false;
    uint32_t *out = peeling->program;
    for (uint32_t hidden = 0; hidden < hidden_symbols; hidden++) {
        for (unsigned mask = 3; mask < 16; mask++) {
            unsigned rest = mask & (mask - 1);
            if (rest == 0)
                continue;
            *out++ = nbf_hidden_slot(peeling, hidden, mask);
            *out++ = nbf_row_counts(0, 0, 2);
            *out++ = nbf_hidden_slot(peeling, hidden, rest);
            *out++ = nbf_hidden_slot(peeling, hidden, mask ^ rest);
        }
    }
    peeling->length = peeling->solved_start = (size_t)(out - peeling->program);
    return true;
}

static bool write_residual_rows(nbf_peeling *peeling, const nbf_graph *graph, nbf_pool *pool)
{
    peeling->residual_start = peeling->length;
    peeling->residual_count = 0;
    for (const nbf_check *check = graph->checks; check < graph->checks + graph->check_count;
         check++) {
        for (nbf_lanes planes = check->usable & 0x1111; planes != 0; planes &= planes - 1) {
            if (!reserve_row(peeling, check, pool) ||
                !NBF_GROW(pool, peeling->residual_slots, peeling->residual_count + 1))
                return false;
            draft row = draft_row(peeling, graph, check, nbf_lanes_first(planes));
            peeling->length += row.length;
            peeling->residual_slots[peeling->residual_count++] = row.target;
        }
    }
    return true;
}

static bool begin(nbf_peeling *peeling, nbf_graph *graph, uint32_t hidden_symbols, nbf_pool *pool)
{
    peeling->column_count = peeling->hidden_planes = NBF_PLANES * hidden_symbols;
    peeling->hidden_slot = graph->slot_count;
    peeling->slot_count = nbf_hidden_slot(peeling, hidden_symbols, 0);
    peeling->ready_count = 0;
    if (!NBF_RESERVE(pool, peeling->ready, graph->check_count + 1))
        return false;
    for (uint32_t index = 0; index < graph->check_count; index++)
        list_check(peeling, &graph->checks[index], index);
    return write_hidden_rows(peeling, hidden_symbols, pool);
}

int nbf_peel(nbf_peeling *peeling, nbf_graph *graph, const nbfec_code *code, nbf_pool *pool)
{
    if (!begin(peeling, graph, code->hidden_symbols, pool))
        return NBFEC_ERROR_MEMORY;
    sweep search = {.degree = 24};
    while (graph->unknown_count > 0) {
        if (peeling->ready_count > 0) {
            nbf_check *check = &graph->checks[peeling->ready[--peeling->ready_count]];
            if (!drain_check(peeling, graph, check, pool))
                return NBFEC_ERROR_MEMORY;
            continue;
        }
        if (++peeling->column_count > code->max_inactive)
            return NBFEC_ERROR_TOO_COSTLY;
        nbf_term term = choose_inactive(&search, graph, nbf_sent_symbols(code));
        resolve(peeling, graph, term, peeling->slot_count++);
    }
    return write_residual_rows(peeling, graph, pool) ? 0 : NBFEC_ERROR_MEMORY;
}

/* The lanes of a check that have exactly one unknown bit, where its counts may have spilled. */
static nbf_lanes count_exactly(const nbf_graph *graph, const nbf_check *check)
{
    nbf_lanes some = 0;
    nbf_lanes several = 0;
    const nbf_edge *edge = graph->check_edges + check->first_edge;
    for (const nbf_edge *end = edge + check->degree; edge < end; edge++) {
        nbf_lanes unknown = nbf_lanes_nonzero(graph->nodes[*edge >> 4].unknown);
        unknown = nbf_lanes_rotate(unknown, *edge & 15);
        several |= some & unknown;
        some |= unknown;
    }
    return some & ~several & check->usable;
}

bool nbf_iterate_start(nbf_peeling *peeling, nbf_graph *graph, nbf_pool *pool)
{
    if (!begin(peeling, graph, 0, pool))
        return false;
    peeling->column_count = 1;
    peeling->slot_count++;
    peeling->counts_spill = false;
    for (uint32_t index = 0; index < graph->check_count; index++)
        peeling->counts_spill |= graph->checks[index].degree > 15;
    return true;
}

void nbf_iterate_learn(nbf_peeling *peeling, nbf_graph *graph, nbf_term term)
{
    if (nbf_nibble(graph->nodes[term.symbol].unknown, term.bit) != 0)
        resolve(peeling, graph, term, nbf_column_slot(peeling, 0));
}

bool nbf_iterate(nbf_peeling *peeling, nbf_graph *graph, nbf_pool *pool)
{
    for (size_t before = SIZE_MAX; peeling->length != before;) {
        while (peeling->ready_count > 0) {
            uint32_t index = peeling->ready[--peeling->ready_count];
            if (!drain_check(peeling, graph, &graph->checks[index], pool)) {
                peeling->ready[peeling->ready_count++] = index;
                return false;
            }
        }
        before = peeling->length;
        for (uint32_t i = 0; peeling->counts_spill && i < graph->check_count; i++) {
            nbf_check *check = &graph->checks[i];
            nbf_lanes lanes = check->degree > 15 ? count_exactly(graph, check) : 0;
            if (lanes != 0 && !reserve_row(peeling, check, pool))
                return false;
            if (lanes != 0)
                solve_lane(peeling, graph, check, nbf_lanes_first(lanes));
        }
    }
    return true;
}
