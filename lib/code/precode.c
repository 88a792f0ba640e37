/* Builds the precode, which fills the hidden and spare planes with dense F256
 * combinations of the source. */
#include "lib/code/order.h"

#include <string.h>

#define SMALL_PARITY (NBF_SMALL_BLOCK / NBF_PLANES + NBF_EXTRA_PARITY)
#define SMALL_PLANES (NBF_SMALL_BLOCK + NBF_PLANES * (SMALL_PARITY + NBF_MAX_HIDDEN_SYMBOLS))

static void draw_bytes(nbf_random *random, uint8_t *bytes, uint32_t count)
{
    uint64_t word = 0;
    for (uint32_t i = 0; i < count; i++, word >>= 8) {
        if (i % 8 == 0)
            word = nbf_random_next(random);
        bytes[i] = (uint8_t)word;
    }
}

/* Encodes the identity matrix, which gives every plane's factors. The one-pass precode would
 * give so few packets nearly equal columns, so the precode's factors are drawn one by one. */
static bool build_generator(nbfec_code *code, nbf_random *random)
{
    size_t size = nbf_all_planes(code) * sizeof *code->generator;
    code->generator = nbf_pool_take(&code->pool, size);
    if (!code->generator)
        return false;
    memset(code->generator, 0, size);
    for (uint32_t id = 0; id < code->source_packets; id++)
        code->generator[nbf_source_position(code, id)][id] = 1;
    for (uint32_t i = 0; i < code->precode.plane_count; i++)
        draw_bytes(random, code->generator[nbf_precode_position(code, i)], code->source_packets);

    const uint8_t *planes[SMALL_PLANES];
    nbf_stop stops[SMALL_PARITY];
    for (uint32_t position = 0; position < nbf_all_planes(code); position++)
        planes[position] = code->generator[position];
    for (uint32_t check = 0; check < code->parity_symbols; check++)
        stops[check] = (nbf_stop){.end = code->chain.ends[check],
                                  .slot = NBF_PLANES * (code->source_symbols + check)};
    nbf_chain_job job = {planes, 0, code->chain.steps, stops, code->parity_symbols, false};
    code->kernels->chain(&job, &(nbf_slots){*code->generator, NBF_SMALL_BLOCK, NBF_SMALL_BLOCK});
    return true;
}

/* Each run of plane_count positions meets every target once, in shuffled order, so
 * that neighbours in the pass differ. */
static void draw_targets(nbf_precode *precode, nbf_random *random, uint32_t positions)
{
    uint8_t deck[NBF_MAX_PRECODE_PLANES] = {0};
    uint32_t count = precode->plane_count;
    for (uint32_t i = 0; i < count; i++)
        deck[i] = (uint8_t)i;
    for (uint32_t position = 0, i = 0; position < positions; position++) {
        uint32_t pick = i + nbf_random_below(random, count - i);
        precode->targets[position] = deck[pick];
        deck[pick] = deck[i];
        deck[i] = precode->targets[position];
        i = i + 1 == count ? 0 : i + 1;
    }
}

bool nbf_precode_build(nbfec_code *code, nbf_random *random)
{
    nbf_precode *precode = &code->precode;
    uint32_t positions = NBF_PLANES * code->source_symbols;
    precode->spare_count = positions - code->source_packets;
    precode->plane_count = NBF_PLANES * code->hidden_symbols + precode->spare_count;
    for (uint32_t i = 0; i < precode->spare_count; i++)
        precode->spare_positions[i] = nbf_source_position(code, code->source_packets + i);
    if (code->source_packets <= NBF_SMALL_BLOCK)
        return build_generator(code, random);

    precode->targets = nbf_pool_take(&code->pool, positions);
    if (!precode->targets)
        return false;
    draw_targets(precode, random, positions);
    draw_bytes(random, precode->factors, precode->plane_count);
    return true;
}

void nbf_precode_apply(const nbfec_code *code, const nbf_kernels *kernels,
                       const uint8_t *const *planes, size_t offset, const nbf_slots *out)
{
    nbf_precode_job job = {
        .planes = planes,
        .offset = offset,
        .plane_count = (size_t)NBF_PLANES * code->source_symbols,
        .targets = code->precode.targets,
        .factors = code->precode.factors,
        .target_count = code->precode.plane_count,
    };
    kernels->precode(&job, out);
}
