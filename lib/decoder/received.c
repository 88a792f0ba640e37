#include "lib/decoder/received.h"

#include <string.h>

/* Past this many probes an id counts as new. A duplicate costs time, never correctness,
 * and ids that were chosen to collide then cost no more than others. */
#define MAX_PROBES 32

bool nbf_received_init(nbf_received *received, nbf_pool *pool, const nbfec_code *code,
                       size_t packet_size)
{
    size_t stride = nbf_round_up(packet_size, NBF_LINE);
    *received = (nbf_received){
        .pool = pool,
        .code = code,
        .kernels = nbf_kernels_for_size(code->kernels, packet_size),
        .packet_size = packet_size,
        .zero = nbf_pool_take(pool, 2 * stride),
    };
    if (!received->zero)
        return false;
    memset(received->zero, 0, 2 * stride);
    received->partial = received->zero + stride;
    return NBF_RESERVE(pool, received->unknown, nbf_sent_symbols(code)) &&
           NBF_RESERVE(pool, received->rows, nbf_sent_symbols(code)) &&
           NBF_RESERVE(pool, received->places, NBF_PLANES * code->source_symbols) &&
           NBF_RESERVE(pool, received->planes, nbf_all_planes(code));
}

static bool is_news(const nbf_received *received, nbf_term term)
{
    return nbf_nibble(received->unknown[term.symbol], term.bit) != 0;
}

static void learn(nbf_received *received, nbf_term term)
{
    received->unknown[term.symbol] = nbf_subspace_learn(received->unknown[term.symbol], term.bit);
    received->useful++;
}

static void set_plane(nbf_received *received, nbf_term plane, const uint8_t *packet)
{
    received->planes[NBF_PLANES * plane.symbol + plane.bit] = packet;
    received->rows[plane.symbol] |= (uint16_t)(1U << 5 * plane.bit);
}

static nbf_term plane_at(uint32_t position)
{
    return (nbf_term){position / NBF_PLANES, position % NBF_PLANES};
}

void nbf_received_start(nbf_received *received, uint8_t *block, size_t size)
{
    const nbfec_code *code = received->code;
    received->block = block;
    received->size = size;
    received->held_count = received->useful = received->source_count = received->slab_used = 0;
    received->list_source = received->tail_ids_in_use = false;

    uint32_t symbols = nbf_sent_symbols(code);
    for (uint32_t symbol = 0; symbol < symbols; symbol++)
        received->unknown[symbol] = NBF_NOTHING_KNOWN;
    memset(received->rows, 0, symbols * sizeof *received->rows);
    const uint8_t **planes = received->planes;
    const uint8_t *zero = received->zero;
    for (uint32_t position = 0, end = nbf_all_planes(code); position < end; position++)
        planes[position] = zero;
    nbf_order_place_source(code, received->places, block, size, received->packet_size,
                           received->partial, zero);

    /* Packets past the block's end are zero. So are spare planes, unless a precode fills them. */
    uint32_t end = NBF_PLANES * code->source_symbols - code->precode.spare_count;
    uint32_t first = (uint32_t)((size + received->packet_size - 1) / received->packet_size);
    for (uint32_t id = first; id < end; id++) {
        nbf_term plane = plane_at(nbf_source_position(code, id));
        learn(received, plane);
        set_plane(received, plane, zero);
    }
    received->useful = received->source_count = code->source_packets - first;
}

size_t nbf_received_length(const nbf_received *received, uint32_t id)
{
    uint64_t start = (uint64_t)id * received->packet_size;
    if (id >= received->code->source_packets || start + received->packet_size <= received->size)
        return received->packet_size;
    return start < received->size ? (size_t)(received->size - start) : 0;
}

static bool reserve_held(nbf_received *received)
{
    return NBF_GROW(received->pool, received->held, received->held_count + 1);
}

static bool add_source(nbf_received *received, uint32_t position, const uint8_t *packet)
{
    if (nbf_received_has(received, position))
        return true;
    nbf_term plane = plane_at(position);
    uint8_t *place = (uint8_t *)received->places[position];
    if (is_news(received, plane)) {
        if (received->list_source) {
            if (!reserve_held(received))
                return false;
            received->held[received->held_count++] = (nbf_held_packet){place, {1, {plane}}};
        }
        learn(received, plane);
    }
    set_plane(received, plane, place);
    received->source_count++;

    if (place == received->partial) {
        size_t length = received->size % received->packet_size;
        memcpy(place, packet, length);
        memset(place + length, 0, received->packet_size - length);
        nbf_received_finish(received);
    } else if (place != packet) {
        memcpy(place, packet, received->packet_size);
    }
    return true;
}

/* The slab grows by an eighth, in pieces that never move. */
static bool reserve_packet(nbf_received *received)
{
    if (received->slab_used < received->slab_count)
        return true;
    size_t stride = nbf_round_up(received->packet_size, NBF_LINE);
    uint32_t more = received->slab_count / 8 + 8;
    if (!NBF_GROW(received->pool, received->slab, received->slab_count + more))
        return false;
    uint8_t *piece = nbf_pool_take(received->pool, (uint64_t)more * stride);
    for (uint32_t i = 0; piece && i < more; i++)
        received->slab[received->slab_count++] = piece + i * stride;
    return piece != NULL;
}

static bool reserve_tail_ids(nbf_received *received)
{
    if (received->tail_ids_in_use)
        return true;
    uint32_t size = 256;
    while (size < nbf_received_limit(received))
        size *= 2;
    if (!NBF_RESERVE(received->pool, received->tail_ids, size))
        return false;
    memset(received->tail_ids, 0, size * sizeof *received->tail_ids);
    received->tail_id_mask = size - 1;
    received->tail_ids_in_use = true;
    return true;
}

/* Notes a tail id, and says whether it is new. */
static bool note_tail_id(nbf_received *received, uint32_t id)
{
    uint32_t hash = (uint32_t)(id * UINT64_C(0x9E3779B97F4A7C15) >> 40);
    for (uint32_t probe = 0; probe < MAX_PROBES; probe++) {
        uint32_t *entry = &received->tail_ids[(hash + probe) & received->tail_id_mask];
        if (*entry == id)
            return false;
        if (*entry == 0) {
            *entry = id;
            break;
        }
    }
    return true;
}

static bool add_repair(nbf_received *received, uint32_t id, const uint8_t *packet)
{
    nbf_held_packet held = {.recipe = nbf_order_recipe(received->code, id)};
    nbf_term term = held.recipe.terms[0];
    bool tail = nbf_held_is_tail(&held);
    if (!tail && term.symbol < received->code->source_symbols && term.bit < NBF_PLANES)
        return add_source(received, NBF_PLANES * term.symbol + term.bit, packet); /* a repetition */
    if (!tail && !is_news(received, term))
        return true;
    if (!reserve_held(received) || !reserve_packet(received) ||
        (tail && !reserve_tail_ids(received)))
        return false;
    if (tail && !note_tail_id(received, id))
        return true;

    held.packet = received->slab[received->slab_used++];
    memcpy(held.packet, packet, received->packet_size);
    received->held[received->held_count++] = held;
    if (tail) {
        received->useful++;
        return true;
    }
    learn(received, term);
    if (term.bit < NBF_PLANES)
        set_plane(received, term, held.packet);
    return true;
}

bool nbf_received_add(nbf_received *received, uint32_t id, const uint8_t *packet)
{
    return id < received->code->source_packets
               ? add_source(received, nbf_source_position(received->code, id), packet)
               : add_repair(received, id, packet);
}

void nbf_received_drop(nbf_received *received, uint32_t index)
{
    uint8_t *packet = received->held[index].packet;
    uint32_t taken = --received->slab_used;
    while (received->slab[taken] != packet)
        taken--;
    received->slab[taken] = received->slab[received->slab_used];
    received->slab[received->slab_used] = packet;
    received->held[index] = received->held[--received->held_count];
    received->useful--;
}

/* One step of Gauss-Jordan elimination within a symbol. A row that is a plane by itself is
 * never changed, so the caller's block is not written. */
static void add_to_reference(nbf_received *received, nbf_term term, uint8_t *packet)
{
    const uint8_t **planes = received->planes + (size_t)NBF_PLANES * term.symbol;
    unsigned rows = received->rows[term.symbol];
    unsigned mask = nbf_f16_power(term.bit);
    const uint8_t *sources[NBF_PLANES + 1] = {packet};
    size_t count = 1;
    for (unsigned p = 0; p < NBF_PLANES; p++) {
        if (mask >> p & 1 && nbf_nibble(rows, p) != 0) {
            mask ^= nbf_nibble(rows, p);
            sources[count++] = planes[p];
        }
    }
    if (mask == 0)
        return; /* source packets that came later have made it redundant */
    if (count > 1)
        received->kernels->sum(packet, sources, count, received->packet_size);

    unsigned pivot = nbf_lowest_bit(mask);
    for (unsigned p = 0; p < NBF_PLANES; p++) {
        if (nbf_nibble(rows, p) >> pivot & 1) {
            rows ^= mask << 4 * p;
            sources[1] = planes[p];
            received->kernels->sum((uint8_t *)planes[p], sources, 2, received->packet_size);
        }
    }
    planes[pivot] = packet;
    received->rows[term.symbol] = (uint16_t)(rows | mask << 4 * pivot);
}

void nbf_received_make_reference(nbf_received *received)
{
    for (const nbf_held_packet *held = received->held; held < received->held + received->held_count;
         held++)
        if (!nbf_held_is_tail(held) && held->recipe.terms[0].bit >= NBF_PLANES)
            add_to_reference(received, held->recipe.terms[0], held->packet);
}

void nbf_received_finish(const nbf_received *received)
{
    size_t rest = received->size % received->packet_size;
    if (rest != 0)
        memcpy(received->block + received->size - rest, received->partial, rest);
}
