/* Carries out a plan on the payloads, a strip at a time so that the slots stay in cache:
 *
 *   1. the syndromes of the reference word;
 *   2. the first pass, which gives a first draft of the missing source;
 *   3. the dense systems, which give the columns;
 *   4. the second pass, which corrects the draft. */
#include "lib/decoder/plan.h"

#include <string.h>

/* How many sources of one equation are summed at once. */
#define BATCH 32

/* After the peeling's slots come the precode's outputs, then one for each equation. */
typedef struct {
    const nbf_plan *plan;
    const nbf_received *received;
    const nbf_kernels *kernels;
    nbf_slots slots;
    size_t offset;
    uint32_t missing_count; /* their positions are the plan's indices */
    bool any_reference;     /* false where all packets are of the tail, so the word is zero */
} strip;

static uint8_t *slot(const strip *s, uint32_t index)
{
    return nbf_slot(&s->slots, index);
}

/* Appends a plane of the reference word, unless it is zero. It may write one entry. */
static size_t list_reference(const strip *s, uint32_t position, const uint8_t **sources)
{
    const uint8_t *plane = s->received->planes[position];
    *sources = plane + s->offset;
    return plane != s->received->zero;
}

static void compute_syndromes(const strip *s)
{
    const nbf_graph *graph = &s->plan->graph;
    const nbf_received *received = s->received;
    if (!nbf_has_chain(received->code)) {
        nbf_matrix_apply(&received->code->paper.checks, s->kernels, received->planes, s->offset,
                         &s->slots);
        return;
    }
    nbf_chain_job job = {received->planes, s->offset,         received->code->chain.steps,
                         graph->stops,     graph->stop_count, true};
    s->kernels->chain(&job, &s->slots);

    uint32_t next = NBF_PLANES * graph->stop_count;
    for (const nbf_held_packet *held = received->held; next < graph->slot_count; held++) {
        if (!nbf_held_is_tail(held))
            continue;
        uint32_t positions[NBF_RECIPE_PLANES];
        const uint8_t *sources[NBF_RECIPE_PLANES + 1] = {held->packet + s->offset};
        size_t count = 1;
        size_t planes = s->any_reference ? nbf_recipe_positions(&held->recipe, positions) : 0;
        for (size_t p = 0; p < planes; p++)
            count += list_reference(s, positions[p], sources + count);
        s->kernels->sum(slot(s, next++), sources, count, s->slots.width);
    }
}

/* Writes each missing packet: its slots, plus the reference word or, later, the draft. */
static void write_missing(const strip *s, nbf_pass pass)
{
    for (uint32_t i = 0; i < s->missing_count; i++) {
        uint32_t position = s->plan->indices[i];
        uint8_t *place = (uint8_t *)s->received->places[position] + s->offset;
        const uint8_t *sources[NBF_PLANES + 1] = {place};
        size_t count = pass == NBF_FIRST_PASS ? list_reference(s, position, sources) : 1;
        uint32_t slots[NBF_PLANES];
        size_t slot_count = nbf_graph_plane_slots(&s->plan->graph, position, slots);
        for (size_t k = 0; k < slot_count; k++)
            sources[count++] = slot(s, slots[k]);
        s->kernels->sum(place, sources, count, s->slots.width);
    }
}

static uint8_t *equation_slot(const strip *s, uint32_t index)
{
    return slot(s, s->plan->peeling.slot_count + s->received->code->precode.plane_count + index);
}

/* What an equation's packet and items add up to in the first pass. */
static void sum_items(const strip *s, uint32_t index)
{
    const nbf_equation *equation = &s->plan->equations[index];
    uint8_t *out = equation_slot(s, index);
    const uint8_t *sources[BATCH];
    size_t count = 0;
    if (equation->packet)
        sources[count++] = equation->packet + s->offset;
    for (uint32_t i = 0; i < equation->item_count; i++) {
        uint32_t item = s->plan->items[equation->first_item + i];
        if (item & NBF_REFERENCE_ITEM)
            count += list_reference(s, item & ~NBF_REFERENCE_ITEM, sources + count);
        else
            sources[count++] = slot(s, item);
        if (count == BATCH) {
            s->kernels->sum(out, sources, count, s->slots.width);
            sources[0] = out;
            count = 1;
        }
    }
    s->kernels->sum(out, sources, count, s->slots.width);
}

static bool is_precode_alone(const nbf_equation *equation)
{
    return equation->precode_plane != NBF_NO_PLANE && equation->item_count == 0;
}

/* The slot with all of an equation's sum, once the precode has run. */
static uint8_t *finish_equation(const strip *s, uint32_t index)
{
    const nbf_equation *equation = &s->plan->equations[index];
    uint8_t *items = equation_slot(s, index);
    if (equation->precode_plane == NBF_NO_PLANE)
        return items;
    uint8_t *out = slot(s, s->plan->peeling.slot_count + equation->precode_plane);
    if (!is_precode_alone(equation))
        s->kernels->sum(out, (const uint8_t *[]){out, items}, 2, s->slots.width);
    return out;
}

static uint32_t free_slot(const nbf_plan *plan, uint32_t unknown)
{
    return nbf_column_slot(&plan->peeling, plan->binary.columns[plan->binary.rank + unknown]);
}

static void solve_free_columns(const strip *s)
{
    const nbf_plan *plan = s->plan;
    uint32_t pivots = plan->binary.rank;
    uint32_t count = plan->field.unknowns;
    size_t width = nbf_round_up(s->slots.width, NBF_LINE);
    nbf_slots precode = {slot(s, plan->peeling.slot_count), s->slots.stride, s->slots.width};
    if (s->received->code->precode.plane_count > 0)
        nbf_precode_apply(s->received->code, s->kernels, s->received->places, s->offset, &precode);

    uint8_t **sums = plan->outputs;
    uint8_t **unknowns = plan->outputs + count;
    for (uint32_t i = 0; i < count; i++) {
        sums[i] = finish_equation(s, i);
        unknowns[i] = slot(s, free_slot(plan, plan->field.pivots[i]));
    }
    for (uint32_t row = 0; row < pivots; row++)
        plan->pointers[row] = slot(s, plan->binary.rows[row]);
    const uint8_t *const *sums_in = (const uint8_t *const *)sums;
    s->kernels->multiply(
        &(nbf_product){sums, sums_in, count, plan->pointers, pivots, plan->weights, pivots}, width);
    nbf_product solution = nbf_f256_system_solution(&plan->field, unknowns, sums_in, count);
    s->kernels->multiply(&solution, width);
}

static void solve_pivot_columns(const strip *s)
{
    const nbf_plan *plan = s->plan;
    const nbf_binary_system *binary = &plan->binary;
    for (uint32_t first = 0; first < plan->field.unknowns && binary->rank > 0; first += NBF_PANEL) {
        uint32_t in[NBF_PANEL];
        uint32_t count = NBF_MIN(plan->field.unknowns - first, NBF_PANEL);
        for (uint32_t i = 0; i < count; i++)
            in[i] = free_slot(plan, first + i);
        s->kernels->combine(&s->slots, in, count, binary->rows,
                            plan->free_masks + (size_t)(first / NBF_PANEL) * binary->rank,
                            binary->rank);
    }
    for (uint32_t row = 0; row < binary->rank; row++)
        memcpy(slot(s, nbf_column_slot(&plan->peeling, binary->columns[row])),
               slot(s, binary->rows[row]), s->slots.stride);
}

static void execute_strip(const strip *s)
{
    const nbf_peeling *peeling = &s->plan->peeling;
    const uint32_t *program = peeling->program;
    compute_syndromes(s);
    for (uint32_t column = 0; column < peeling->column_count; column++)
        memset(slot(s, nbf_column_slot(peeling, column)), 0, s->slots.stride);
    s->kernels->run(&s->slots, program + peeling->solved_start, program + peeling->length,
                    NBF_FIRST_PASS);
    /* Before the draft, which overwrites late source packets in the reference word. */
    for (uint32_t i = 0; i < s->plan->field.unknowns; i++)
        if (!is_precode_alone(&s->plan->equations[i]))
            sum_items(s, i);
    write_missing(s, NBF_FIRST_PASS);
    if (s->received->code->iterative)
        return;

    nbf_binary_replay(&s->plan->binary, &s->slots, s->kernels);
    if (s->plan->field.unknowns > 0)
        solve_free_columns(s);
    solve_pivot_columns(s);

    s->kernels->run(&s->slots, program, program + peeling->residual_start, NBF_SECOND_PASS);
    write_missing(s, NBF_SECOND_PASS);
}

/* The source packets that are missing, or were when the plan was made. */
static uint32_t list_missing(nbf_plan *plan, const nbf_received *received)
{
    uint32_t count = 0;
    for (uint32_t symbol = 0; symbol < received->code->source_symbols; symbol++) {
        unsigned open =
            (plan->graph.nodes[symbol].solved & 0xFFFF) | (received->rows[symbol] ^ NBF_ALL_ROWS);
        for (nbf_lanes planes = nbf_lanes_nonzero(open); planes != 0; planes &= planes - 1) {
            plan->indices[count] = NBF_PLANES * symbol + nbf_lanes_first(planes);
            count += received->places[plan->indices[count]] != received->zero;
        }
    }
    return count;
}

/* Wider strips walk the indices fewer times, but the slots must stay well below a block. */
static size_t choose_strip(const nbf_received *received, uint64_t slots)
{
    uint64_t room = (uint64_t)received->code->source_packets * received->packet_size * 2 / 5;
    return slots * 640 <= room + 32768 ? 640 : slots * 448 <= room + 32768 ? 448 : 320;
}

bool nbf_plan_execute(nbf_plan *plan, nbf_received *received)
{
    const nbfec_code *code = received->code;
    size_t packet_size = received->packet_size;
    uint64_t slots = plan->peeling.slot_count + code->precode.plane_count + plan->field.unknowns;
    size_t target = choose_strip(received, slots);
    size_t widest = packet_size % target < NBF_LINE ? target + packet_size % target : target;
    size_t stride = nbf_round_up(NBF_MIN(widest, packet_size), NBF_LINE);
    if (!NBF_RESERVE(received->pool, plan->memory, slots * stride) ||
        !NBF_RESERVE(received->pool, plan->indices, NBF_PLANES * code->source_symbols) ||
        !NBF_RESERVE(received->pool, plan->pointers, plan->binary.rank) ||
        !NBF_RESERVE(received->pool, plan->outputs, 2 * plan->field.unknowns))
        return false;

    strip s = {.plan = plan,
               .received = received,
               .kernels = received->kernels,
               .slots = {plan->memory, stride, 0},
               .missing_count = list_missing(plan, received),
               .any_reference =
                   received->useful > plan->graph.check_count - plan->graph.stop_count};
    nbf_received_make_reference(received);
    for (; s.offset < packet_size; s.offset += s.slots.width) {
        s.slots.width = nbf_strip_width(packet_size, s.offset, target);
        execute_strip(&s);
    }
    return true;
}
