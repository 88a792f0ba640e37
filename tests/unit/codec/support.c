#include "tests/unit/codec/support.h"

#include <stdlib.h>

buffer buffer_new(size_t size, size_t offset)
{
    uint8_t *allocation = malloc(offset + size > 0 ? offset + size : 1);
    assert_non_null(allocation);
    return (buffer){allocation, allocation + offset};
}

void pair_open(pair *p)
{
    assert_int_equal(nbfec_code_new(&p->code, p->k, &p->options), 0);
    assert_int_equal(nbfec_encoder_new(&p->encoder, p->code, p->packet_size), 0);
    assert_int_equal(nbfec_decoder_new(&p->decoder, p->code, p->packet_size), 0);
    p->packet = buffer_new(p->packet_size, p->offset);
}

pair pair_open_paper(uint32_t k, const nbfec_design *design, bool iterative)
{
    pair p = {
        k, 9,
        .options = {.profile = NBFEC_PROFILE_PAPER, .iterative = iterative, .design = design}};
    pair_open(&p);
    return p;
}

void pair_close(pair *p)
{
    nbfec_decoder_free(p->decoder);
    nbfec_encoder_free(p->encoder);
    nbfec_code_free(p->code);
    free(p->source.allocation);
    free(p->rebuilt.allocation);
    free(p->packet.allocation);
}

void pair_begin(pair *p, size_t size, uint64_t seed)
{
    free(p->source.allocation);
    free(p->rebuilt.allocation);
    p->size = size;
    p->source = buffer_new(size, p->offset);
    p->rebuilt = buffer_new(size, p->offset);
    fill_randomly(p->source.bytes, size, seed);
    for (size_t i = 0; i < size; i++)
        p->rebuilt.bytes[i] = (uint8_t)~p->source.bytes[i];
    assert_int_equal(nbfec_encoder_load(p->encoder, p->source.bytes, size), 0);
    assert_int_equal(nbfec_decoder_start(p->decoder, p->rebuilt.bytes, size), 0);
}

void pair_begin_whole(pair *p, uint64_t seed)
{
    pair_begin(p, p->k * p->packet_size, seed);
}

const uint8_t *pair_packet(pair *p, uint32_t id)
{
    assert_int_equal(nbfec_encoder_emit(p->encoder, id, 1, p->packet.bytes), 0);
    return p->packet.bytes;
}

int pair_add(pair *p, uint32_t id)
{
    return nbfec_decoder_add(p->decoder, id, pair_packet(p, id), p->packet_size);
}

int pair_store(pair *p, uint32_t id)
{
    return nbfec_decoder_store(p->decoder, id, pair_packet(p, id), p->packet_size);
}

void pair_assert_rebuilt(const pair *p)
{
    assert_int_equal(nbfec_decoder_needs(p->decoder), 0);
    assert_memory_equal(p->rebuilt.bytes, p->source.bytes, p->size);
}

void pair_finish(pair *p, id_stream *ids)
{
    int result = NBFEC_NEED_MORE;
    while (result == NBFEC_NEED_MORE)
        result = pair_add(p, ids_next(ids));
    assert_int_equal(result, NBFEC_DONE);
    pair_assert_rebuilt(p);
}

/* An id a little past the last lap. */
static uint32_t past_the_laps(uint32_t k)
{
    return 8 * k + 600;
}

id_stream ids_start(pattern kind, uint32_t k, uint64_t seed)
{
    id_stream ids = {.pattern = kind, .k = k, .random = {seed}, .step = 1};
    uint32_t draw = (uint32_t)nbf_random_next(&ids.random);
    switch (kind) {
    case LIGHT_LOSS:
        ids.loss_percent = 1 + draw % 30;
        break;
    case HEAVY_LOSS:
    case SOURCE_LATE:
        ids.loss_percent = 55 + draw % 31;
        ids.next = kind == SOURCE_LATE ? draw % 3 * past_the_laps(k) / 2 : 0;
        break;
    case PERIODIC:
        ids.period = 2 + draw % 11;
        break;
    case LATE_JOIN:
        ids.loss_percent = 5;
        ids.next = draw % past_the_laps(k);
        break;
    case BACKWARDS:
    case HIGHEST_IDS:
        ids.loss_percent = 10;
        ids.step = UINT32_MAX;
        ids.next = kind == BACKWARDS ? k + draw % k : UINT32_MAX;
        break;
    default:
        break;
    }
    return ids;
}

static uint32_t next_survivor(id_stream *ids)
{
    for (;;) {
        uint32_t id = ids->next;
        ids->next += ids->step;
        bool lost = ids->period ? id % ids->period == 0
                                : nbf_random_below(&ids->random, 100) < ids->loss_percent;
        if (!lost)
            return id;
    }
}

static uint32_t next_mixed(id_stream *ids)
{
    const uint32_t bounds[] = {ids->k, past_the_laps(ids->k), UINT32_MAX};
    uint32_t choice = nbf_random_below(&ids->random, COUNT(bounds) + 1);
    if (choice < COUNT(bounds))
        ids->last = nbf_random_below(&ids->random, bounds[choice]);
    return ids->last;
}

/* The turn of the parity symbol at a distance from the chain's end: its bit-reversed rank. */
static uint32_t turn_at(uint32_t distance, uint32_t chain_length)
{
    uint32_t turn = 0;
    for (uint32_t other = 0; other < chain_length; other++) {
        uint32_t difference = other ^ distance;
        turn += (difference & -difference & distance) != 0;
    }
    return turn;
}

static uint32_t next_crowded(id_stream *ids)
{
    uint32_t index = ids->count - 1;
    uint32_t source = ids->k * 3 / 4;
    if (index < source)
        return index;
    index -= source;
    return ids->k + 4 * turn_at(index / 4, (ids->k + 3) / 4 + 32) + index % 4;
}

uint32_t ids_next(id_stream *ids)
{
    assert_in_range(++ids->count, 1, 10 * ids->k + 1000);
    if (ids->pattern == TAIL_ONLY)
        return (uint32_t)nbf_random_next(&ids->random);
    if (ids->pattern == SHUFFLED)
        return nbf_random_below(&ids->random, 2 * ids->k + 4);
    if (ids->pattern == CROWDED && ids->count <= ids->k)
        return next_crowded(ids);
    if (ids->pattern == MIXED || ids->pattern == CROWDED)
        return next_mixed(ids);
    if (ids->pattern == SOURCE_LATE && ids->count > ids->k)
        return nbf_random_below(&ids->random, ids->k);
    return next_survivor(ids);
}
