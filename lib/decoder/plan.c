#include "lib/decoder/plan.h"

#include "lib/field/f256.h"

#include <string.h>

/* The precode runs on this many columns at a time. */
#define COLUMN_STRIP 256U

/* The slot after the peeling's holds a late equation's bits. */
static uint8_t *spare_row(const nbf_plan *plan)
{
    return nbf_slot(&plan->bits, plan->peeling.slot_count);
}

/* The second pass, on the identity matrix instead of payloads. */
static bool trace_columns(nbf_plan *plan, const nbf_received *received)
{
    const nbf_peeling *peeling = &plan->peeling;
    size_t stride = nbf_round_up((peeling->column_count + 7) / 8, NBF_LINE);
    if (!NBF_RESERVE(received->pool, plan->memory, ((uint64_t)peeling->slot_count + 1) * stride))
        return false;
    plan->bits = (nbf_slots){plan->memory, stride, stride};
    for (uint32_t column = 0; column < peeling->column_count; column++) {
        uint8_t *row = memset(nbf_slot(&plan->bits, nbf_column_slot(peeling, column)), 0, stride);
        row[column / 8] = (uint8_t)(1U << column % 8);
    }
    received->code->kernels->run(&plan->bits, peeling->program, peeling->program + peeling->length,
                                 NBF_SECOND_PASS);
    return true;
}

static bool note_free_columns(nbf_plan *plan, nbf_pool *pool)
{
    const nbf_binary_system *binary = &plan->binary;
    const uint32_t *columns = binary->columns + binary->rank;
    uint32_t count = binary->column_count - binary->rank;
    size_t stride = nbf_round_up(count, NBF_LINE);
    size_t panels = (count + NBF_PANEL - 1) / NBF_PANEL;
    if (!NBF_RESERVE(pool, plan->free_bytes, (uint64_t)binary->rank * stride) ||
        !NBF_RESERVE(pool, plan->free_rows, binary->rank) ||
        !NBF_RESERVE(pool, plan->free_masks, (uint64_t)binary->rank * panels))
        return false;

    for (uint32_t row = 0; row < binary->rank; row++) {
        const uint8_t *bits = nbf_slot(&plan->bits, binary->rows[row]);
        uint8_t *bytes = memset(plan->free_bytes + row * stride, 0, stride);
        plan->free_rows[row] = bytes;
        for (size_t first = 0; first < count; first += NBF_PANEL) {
            uint32_t mask = 0;
            for (size_t i = NBF_MIN(first + NBF_PANEL, count); i-- > first;) {
                bytes[i] = (uint8_t)nbf_row_bit(bits, columns[i]);
                mask = mask << 1 | bytes[i];
            }
            plan->free_masks[first / NBF_PANEL * binary->rank + row] = mask;
        }
    }
    return true;
}

/* Offers an equation, with its factor on each column, to the system on the free columns. */
static bool add_equation(nbf_plan *plan, const nbf_kernels *kernels, const uint8_t *factors,
                         nbf_equation equation)
{
    const uint32_t *columns = plan->binary.columns;
    uint32_t pivots = plan->binary.rank;
    uint32_t unknowns = plan->field.unknowns;
    uint32_t index = plan->field.rank;
    uint8_t *weights = plan->weights + (size_t)index * pivots;
    uint8_t *row = nbf_f256_system_draft(&plan->field);
    for (uint32_t i = 0; i < pivots; i++)
        weights[i] = factors[columns[i]];
    for (uint32_t i = 0; i < unknowns; i++)
        row[i] = factors[columns[pivots + i]];
    row[unknowns + index] = 1;
    const uint8_t *start = row;
    kernels->multiply(&(nbf_product){&row, &start, 1, plan->free_rows, pivots, weights, 0},
                      nbf_round_up(unknowns, NBF_LINE));

    if (!nbf_f256_system_add(&plan->field, kernels))
        return false;
    plan->equations[index] = equation;
    plan->item_count += equation.item_count;
    return true;
}

/* Adds up `width` columns of some slots, from `first` on, as bytes. Both are multiples of 64. */
static void expand(const nbf_plan *plan, const uint32_t *slots, size_t count, size_t first,
                   size_t width, uint8_t *out)
{
    for (size_t column = 0; column < width; column += 64) {
        uint64_t sum = 0;
        for (size_t i = 0; i < count; i++) {
            uint64_t word;
            memcpy(&word, nbf_slot(&plan->bits, slots[i]) + (first + column) / 8, sizeof word);
            sum ^= word;
        }
        uint8_t bytes[sizeof sum];
        memcpy(bytes, &sum, sizeof sum);
        for (size_t i = 0; i < sizeof bytes; i++)
            memcpy(out + column + 8 * i, nbf_f256_from_bits[bytes[i]], 8);
    }
}

static bool is_spare(const nbfec_code *code, uint32_t position)
{
    for (uint32_t i = 0; i < code->precode.spare_count; i++)
        if (code->precode.spare_positions[i] == position)
            return true;
    return false;
}

/* Lists in `indices` the source planes that depend on the columns, and returns their number. */
static uint32_t list_open_planes(nbf_plan *plan, const nbfec_code *code)
{
    uint32_t count = 0;
    for (uint32_t symbol = 0; symbol < code->source_symbols; symbol++) {
        nbf_lanes planes = nbf_lanes_nonzero(plan->graph.nodes[symbol].solved) & 0x1111;
        for (; planes != 0; planes &= planes - 1) {
            plan->indices[count] = NBF_PLANES * symbol + nbf_lanes_first(planes);
            count += !is_spare(code, plan->indices[count]);
        }
    }
    return count;
}

/* Runs the precode on the source planes' rows, which gives its outputs' rows. */
static bool trace_precode(nbf_plan *plan, const nbf_received *received, size_t stride)
{
    const nbfec_code *code = received->code;
    uint32_t positions = NBF_PLANES * code->source_symbols;
    if (!NBF_RESERVE(received->pool, plan->indices, positions) ||
        !NBF_RESERVE(received->pool, plan->pointers, positions) ||
        !NBF_RESERVE(received->pool, plan->precode_rows, code->precode.plane_count * stride))
        return false;
    uint32_t open = list_open_planes(plan, code);
    size_t strip = NBF_MIN(stride, COLUMN_STRIP);
    if (!NBF_RESERVE(received->pool, plan->expanded, NBF_MAX((open + 1) * strip, stride)))
        return false;

    const uint8_t *zero = memset(plan->expanded + open * strip, 0, strip);
    for (uint32_t position = 0; position < positions; position++)
        plan->pointers[position] = zero;
    for (size_t first = 0; first < stride; first += strip) {
        nbf_slots out = {plan->precode_rows + first, stride, NBF_MIN(strip, stride - first)};
        for (uint32_t i = 0; i < open; i++) {
            uint32_t slots[NBF_PLANES];
            size_t count = nbf_graph_plane_slots(&plan->graph, plan->indices[i], slots);
            expand(plan, slots, count, first, out.width, plan->expanded + i * strip);
            plan->pointers[plan->indices[i]] = plan->expanded + i * strip;
        }
        nbf_precode_apply(code, code->kernels, plan->pointers, 0, &out);
    }
    return true;
}

/* Drafts the items of one equation after the plan's own. */
typedef struct {
    nbf_plan *plan;
    const nbf_received *received;
    nbf_equation equation;
    bool out_of_memory;
} item_list;

static void push(item_list *list, uint32_t item)
{
    uint32_t at = list->equation.first_item + list->equation.item_count;
    if (NBF_GROW(list->received->pool, list->plan->items, at + 1))
        list->plan->items[list->equation.first_item + list->equation.item_count++] = item;
    else
        list->out_of_memory = true;
}

static void push_reference(item_list *list, nbf_term term)
{
    for (unsigned mask = nbf_f16_power(term.bit); mask != 0; mask &= mask - 1)
        push(list, NBF_REFERENCE_ITEM | (NBF_PLANES * term.symbol + nbf_lowest_bit(mask)));
}

/* The bit's difference from the reference word. Its symbol is hidden, or in the graph. */
static void push_slots(item_list *list, nbf_term term)
{
    uint32_t sent = nbf_sent_symbols(list->received->code);
    if (term.symbol >= sent) {
        /* Its planes: the first pass, which does not fill the other slots, takes them as zero. */
        for (unsigned mask = nbf_f16_power(term.bit); mask != 0; mask &= mask - 1)
            push(list, nbf_hidden_slot(&list->plan->peeling, term.symbol - sent, mask & -mask));
        return;
    }
    const nbf_node *node = &list->plan->graph.nodes[term.symbol];
    for (unsigned slots = nbf_nibble(node->solved, term.bit); slots != 0; slots &= slots - 1)
        push(list, node->slots[nbf_lowest_bit(slots)]);
}

static void push_value(item_list *list, uint32_t symbol, uint32_t exponent)
{
    nbf_term term = {symbol, exponent % NBF_EXTENDED_BITS};
    push_reference(list, term);
    push_slots(list, term);
}

/* The same for any symbol. One that was merged away is rebuilt from the stop before it. */
static void push_difference(item_list *list, nbf_term term)
{
    const nbfec_code *code = list->received->code;
    const nbf_graph *graph = &list->plan->graph;
    uint32_t check = term.symbol - code->source_symbols;
    bool on_chain = check < code->parity_symbols && nbf_has_chain(code);
    uint32_t next = on_chain ? graph->merged_into[check] : 0;
    if (!on_chain || (next < graph->stop_count && graph->stops[next].symbol == term.symbol)) {
        push_slots(list, term);
        return;
    }

    uint32_t step = next > 0 ? graph->stops[next - 1].end : 0;
    uint32_t end = code->chain.ends[check];
    push_reference(list, term);
    if (next > 0)
        push_value(list, graph->stops[next - 1].symbol, term.bit + end - step);
    for (; step < end; step++)
        push_value(list, code->chain.steps[step], term.bit + end - 1 - step);
}

/* Offers a drafted equation. `factors`, unless NULL, is its part that the items do not hold. */
static int offer(item_list *list, const uint8_t *factors)
{
    if (list->out_of_memory)
        return NBFEC_ERROR_MEMORY;
    nbf_plan *plan = list->plan;
    const nbf_kernels *kernels = list->received->code->kernels;
    const uint8_t *terms[2] = {memset(spare_row(plan), 0, plan->bits.width)};
    for (uint32_t i = 0; i < list->equation.item_count; i++) {
        uint32_t item = plan->items[list->equation.first_item + i];
        if (item & NBF_REFERENCE_ITEM)
            continue;
        terms[1] = nbf_slot(&plan->bits, item);
        kernels->sum(spare_row(plan), terms, 2, plan->bits.width);
    }

    size_t width = nbf_round_up(plan->peeling.column_count, NBF_LINE);
    expand(plan, &plan->peeling.slot_count, 1, 0, width, plan->expanded);
    if (factors)
        kernels->sum(plan->expanded, (const uint8_t *[]){plan->expanded, factors}, 2, width);
    return add_equation(plan, kernels, plan->expanded, list->equation);
}

static int add_precode_equations(nbf_plan *plan, const nbf_received *received)
{
    const nbfec_code *code = received->code;
    size_t stride = nbf_round_up(plan->peeling.column_count, NBF_LINE);
    if (!trace_precode(plan, received, stride))
        return NBFEC_ERROR_MEMORY;

    for (uint32_t i = 0; i < code->precode.plane_count && nbf_f256_system_lacks(&plan->field);
         i++) {
        uint8_t *factors = plan->precode_rows + i * stride;
        item_list list = {plan, received, {NULL, plan->item_count, 0, i}, false};
        if (i < plan->peeling.hidden_planes) {
            /* Hidden plane i is column i, and zero in the first pass. */
            factors[i] ^= 1;
            add_equation(plan, code->kernels, factors, list.equation);
            continue;
        }
        uint32_t position = nbf_precode_position(code, i);
        push_value(&list, position / NBF_PLANES, position % NBF_PLANES);
        if (offer(&list, factors) < 0)
            return NBFEC_ERROR_MEMORY;
    }
    return 0;
}

int nbf_plan_make(nbf_plan *plan, const nbf_received *received)
{
    nbf_pool *pool = received->pool;
    if (!nbf_graph_build(&plan->graph, received))
        return NBFEC_ERROR_MEMORY;
    if (received->code->iterative) {
        plan->solved_symbols = 0;
        return nbf_iterate_start(&plan->peeling, &plan->graph, pool) ? 0 : NBFEC_ERROR_MEMORY;
    }
    int error = nbf_peel(&plan->peeling, &plan->graph, received->code, pool);
    if (error)
        return error;

    nbf_binary_system *binary = &plan->binary;
    binary->rows = plan->peeling.residual_slots;
    binary->row_count = plan->peeling.residual_count;
    binary->column_count = plan->peeling.column_count;
    if (!trace_columns(plan, received) ||
        !nbf_binary_eliminate(binary, &plan->bits, received->code->kernels, pool))
        return NBFEC_ERROR_MEMORY;

    uint32_t free_count = binary->column_count - binary->rank;
    plan->item_count = 0;
    if (!note_free_columns(plan, pool) ||
        !nbf_f256_system_start(&plan->field, free_count, free_count, pool) ||
        !NBF_RESERVE(pool, plan->equations, free_count) ||
        !NBF_RESERVE(pool, plan->weights, (uint64_t)free_count * binary->rank))
        return NBFEC_ERROR_MEMORY;
    if (!NBF_RESERVE(pool, plan->expanded, nbf_round_up(binary->column_count, NBF_LINE)))
        return NBFEC_ERROR_MEMORY;
    return free_count > 0 && received->code->precode.plane_count > 0
               ? add_precode_equations(plan, received)
               : 0;
}

int nbf_plan_add(nbf_plan *plan, const nbf_received *received, const nbf_held_packet *held)
{
    if (received->code->iterative) {
        nbf_iterate_learn(&plan->peeling, &plan->graph, held->recipe.terms[0]);
        return 1;
    }
    /* The reference word agrees with an extended bit, so there the difference is zero. */
    bool tail = nbf_held_is_tail(held);
    item_list list = {
        plan, received, {tail ? held->packet : NULL, plan->item_count, 0, NBF_NO_PLANE}, false};
    for (uint32_t t = 0; t < held->recipe.count; t++) {
        if (tail)
            push_reference(&list, held->recipe.terms[t]);
        push_difference(&list, held->recipe.terms[t]);
    }
    return offer(&list, NULL);
}

bool nbf_plan_settle(nbf_plan *plan, const nbf_received *received)
{
    const nbfec_code *code = received->code;
    if (!code->iterative)
        return true;
    if (!nbf_iterate(&plan->peeling, &plan->graph, received->pool))
        return false;
    while (plan->solved_symbols < code->source_symbols &&
           plan->graph.nodes[plan->solved_symbols].unknown == 0)
        plan->solved_symbols++;
    return true;
}
