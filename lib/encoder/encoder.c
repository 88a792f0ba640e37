/* The encoder. Loading only notes where the source is; hidden and parity planes
 * are computed when a packet first needs them, and kept for the block. */
#include "lib/code/order.h"
#include "lib/support/bits.h"

#include <string.h>

/* Narrow enough that the chain finds the source in cache after the precode has read it. */
#define STRIP 640

/* How many packets of a small block share one read of the source. */
#define SMALL_BATCH 16U

struct nbfec_encoder {
    nbf_pool pool;
    const nbfec_code *code;
    const nbf_kernels *kernels;
    size_t packet_size;
    bool loaded;

    const uint8_t **planes; /* by position */
    nbf_slots slots;        /* laid out as below */
    nbf_stop *stops;
    uint32_t ready_turns; /* the parity symbols that are computed: the first to be sent */
};

enum {
    ZERO_SLOT,
    PARTIAL_SLOT, /* a short last packet, padded */
    PRECODE_SLOT, /* the precode's planes, then the parity symbols by turn */
};

static uint32_t parity_slot(const nbfec_code *code, uint32_t turn)
{
    return PRECODE_SLOT + code->precode.plane_count + NBF_PLANES * turn;
}

static bool allocate(nbfec_encoder *encoder)
{
    const nbfec_code *code = encoder->code;
    size_t stride = nbf_round_up(encoder->packet_size, NBF_LINE);
    uint64_t slots =
        code->generator ? PRECODE_SLOT : parity_slot(code, code->parity_symbols + code->paper.gap);
    encoder->slots = (nbf_slots){nbf_pool_take(&encoder->pool, slots * stride), stride, stride};
    if (!encoder->slots.base ||
        !NBF_RESERVE(&encoder->pool, encoder->planes,
                     nbf_all_planes(code) + NBF_PLANES * code->paper.gap) ||
        !NBF_RESERVE(&encoder->pool, encoder->stops, code->parity_symbols))
        return false;
    memset(nbf_slot(&encoder->slots, ZERO_SLOT), 0, stride);
    return true;
}

int nbfec_encoder_new(nbfec_encoder **encoder, const nbfec_code *code, size_t packet_size)
{
    if (encoder)
        *encoder = NULL;
    int error = encoder && code ? nbf_check_packet_size(packet_size) : NBFEC_ERROR_NULL;
    if (error)
        return error;

    nbfec_encoder *made = nbf_pool_new_owner(&code->pool.allocator, sizeof *made);
    if (!made)
        return NBFEC_ERROR_MEMORY;
    made->code = code;
    made->kernels = nbf_kernels_for_size(code->kernels, packet_size);
    made->packet_size = packet_size;
    if (!allocate(made)) {
        nbfec_encoder_free(made);
        return NBFEC_ERROR_MEMORY;
    }
    *encoder = made;
    return 0;
}

void nbfec_encoder_free(nbfec_encoder *encoder)
{
    if (encoder)
        nbf_pool_free(&encoder->pool);
}

int nbfec_encoder_load(nbfec_encoder *encoder, const void *block, size_t size)
{
    if (!encoder)
        return NBFEC_ERROR_NULL;
    size_t packet_size = encoder->packet_size;
    int error = nbf_check_block(encoder->code, packet_size, block, size);
    if (error)
        return error;

    uint8_t *partial = nbf_slot(&encoder->slots, PARTIAL_SLOT);
    size_t rest = size % packet_size;
    if (rest != 0) {
        memcpy(partial, (const uint8_t *)block + size - rest, rest);
        memset(partial + rest, 0, packet_size - rest);
    }
    nbf_order_place_source(encoder->code, encoder->planes, block, size, packet_size, partial,
                           nbf_slot(&encoder->slots, ZERO_SLOT));
    encoder->ready_turns = 0;
    encoder->loaded = true;
    return 0;
}

/* Lists the parity symbols of the turns from ready_turns on, and gives them their planes. */
static size_t list_stops(nbfec_encoder *encoder, uint32_t turns)
{
    const nbfec_code *code = encoder->code;
    size_t count = 0;
    for (uint32_t check = 0; check < code->parity_symbols; check++) {
        uint32_t turn = code->order.turn_by_parity[check];
        if (turn < encoder->ready_turns || turn >= turns)
            continue;
        nbf_stop stop = {code->chain.ends[check], parity_slot(code, turn),
                         code->source_symbols + check};
        for (uint32_t p = 0; p < NBF_PLANES; p++)
            encoder->planes[NBF_PLANES * stop.symbol + p] =
                nbf_slot(&encoder->slots, stop.slot + p);
        encoder->stops[count++] = stop;
    }
    return count;
}

static void precode_strip(nbfec_encoder *encoder, nbf_slots strip, size_t offset)
{
    const nbfec_code *code = encoder->code;
    const nbf_precode *precode = &code->precode;
    for (uint32_t i = 0; i < precode->spare_count; i++)
        encoder->planes[precode->spare_positions[i]] = nbf_slot(&encoder->slots, ZERO_SLOT);
    strip.base = nbf_slot(&strip, PRECODE_SLOT);
    nbf_precode_apply(code, encoder->kernels, encoder->planes, offset, &strip);
    for (uint32_t i = 0; i < precode->plane_count; i++)
        encoder->planes[nbf_precode_position(code, i)] =
            nbf_slot(&encoder->slots, PRECODE_SLOT + i);
}

/* Walks the chain for at least `turns` parity symbols. A walk costs much the same however
 * few it keeps, so a caller who asks packet by packet gets them in three walks at most. */
static void compute_parity(nbfec_encoder *encoder, uint32_t turns)
{
    const nbfec_code *code = encoder->code;
    turns = NBF_MAX(turns, NBF_MAX(4 * encoder->ready_turns, (code->parity_symbols + 7) / 8));
    turns = NBF_MIN(turns, code->parity_symbols);
    nbf_chain_job job = {.planes = encoder->planes,
                         .steps = code->chain.steps,
                         .stops = encoder->stops,
                         .stop_count = list_stops(encoder, turns)};

    nbf_slots strip = encoder->slots;
    for (; job.offset < encoder->packet_size; job.offset += strip.width) {
        strip.base = encoder->slots.base + job.offset;
        strip.width = nbf_strip_width(encoder->packet_size, job.offset, STRIP);
        if (encoder->ready_turns == 0)
            precode_strip(encoder, strip, job.offset);
        encoder->kernels->chain(&job, &strip);
    }
    encoder->ready_turns = turns;
}

/* Without a chain, any parity symbol may depend on all the others. */
static void solve_parity(nbfec_encoder *encoder)
{
    const nbfec_code *code = encoder->code;
    nbf_slots parity = {nbf_slot(&encoder->slots, parity_slot(code, 0)), encoder->slots.stride,
                        encoder->packet_size};
    for (uint32_t i = 0; i < NBF_PLANES * (code->parity_symbols + code->paper.gap); i++)
        encoder->planes[NBF_PLANES * code->source_symbols + i] = nbf_slot(&parity, i);
    nbf_matrix_apply(&code->paper.encoding, encoder->kernels, encoder->planes, 0, &parity);
    encoder->ready_turns = code->parity_symbols;
}

/* How many parity symbols, by turn, these repair packets need. At least one, since
 * computing any also computes the precode. */
static uint32_t turns_needed(const nbfec_code *code, uint32_t first_id, uint32_t count)
{
    uint64_t end = (uint64_t)first_id + count - code->source_packets;
    return (uint32_t)NBF_MIN((end + NBF_PLANES - 1) / NBF_PLANES, code->parity_symbols);
}

static void emit_repair(nbfec_encoder *encoder, uint32_t first_id, uint32_t count, uint8_t *out)
{
    uint32_t turns = turns_needed(encoder->code, first_id, count);
    if (turns > encoder->ready_turns && nbf_has_chain(encoder->code))
        compute_parity(encoder, turns);
    else if (turns > encoder->ready_turns)
        solve_parity(encoder);
    for (uint32_t i = 0; i < count; i++, out += encoder->packet_size) {
        nbf_recipe recipe = nbf_order_recipe(encoder->code, first_id + i);
        uint32_t positions[NBF_RECIPE_PLANES];
        const uint8_t *sources[NBF_RECIPE_PLANES];
        size_t planes = nbf_recipe_positions(&recipe, positions);
        for (size_t p = 0; p < planes; p++)
            sources[p] = encoder->planes[positions[p]];
        encoder->kernels->sum(out, sources, planes, encoder->packet_size);
    }
}

static void emit_small_repair(const nbfec_encoder *encoder, uint32_t first_id, uint32_t count,
                              uint8_t *out)
{
    const nbfec_code *code = encoder->code;
    const uint8_t *source[NBF_SMALL_BLOCK];
    for (uint32_t id = 0; id < code->source_packets; id++)
        source[id] = encoder->planes[nbf_source_position(code, id)];

    _Alignas(NBF_LINE) uint8_t factors[SMALL_BATCH][NBF_SMALL_BLOCK];
    uint8_t *packets[SMALL_BATCH];
    nbf_product product = {packets,  NULL,           0, source, code->source_packets,
                           *factors, sizeof *factors};
    for (uint32_t done = 0; done < count; done += (uint32_t)product.rows) {
        product.rows = NBF_MIN(count - done, SMALL_BATCH);
        for (uint32_t row = 0; row < product.rows; row++, out += encoder->packet_size) {
            nbf_recipe recipe = nbf_order_recipe(code, first_id + done + row);
            nbf_small_block_row(code, &recipe, factors[row]);
            packets[row] = out;
        }
        encoder->kernels->multiply(&product, encoder->packet_size);
    }
}

int nbfec_encoder_emit(nbfec_encoder *encoder, uint32_t first_id, uint32_t count, void *packets)
{
    if (!encoder || (!packets && count > 0))
        return NBFEC_ERROR_NULL;
    if (!encoder->loaded)
        return NBFEC_ERROR_NO_BLOCK;
    if (count > 0 && count - 1 > UINT32_MAX - first_id)
        return NBFEC_ERROR_ID;

    const nbfec_code *code = encoder->code;
    uint8_t *out = packets;
    for (; count > 0 && first_id < code->source_packets; first_id++, count--) {
        memcpy(out, encoder->planes[nbf_source_position(code, first_id)], encoder->packet_size);
        out += encoder->packet_size;
    }
    if (count > 0 && code->generator)
        emit_small_repair(encoder, first_id, count, out);
    else if (count > 0)
        emit_repair(encoder, first_id, count, out);
    return 0;
}
