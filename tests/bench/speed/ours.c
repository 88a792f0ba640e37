/* nbfec through its public interface, and memcpy as the yardstick. */
#include "contender.h"

#include <nbfec/nbfec.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    workload work;
    nbfec_code_options options;
    nbfec_code *code;
    nbfec_encoder *encoder;
    nbfec_encoder *reference;
    nbfec_decoder *decoder;
} ours;

static void check(int result)
{
    require(result >= 0, result < 0 ? nbfec_strerror(result) : "");
}

static void *open_ours(const contender *self, const workload *work)
{
    ours *state = allocate(sizeof *state);
    *state = (ours){.work = *work, .options.kernels = self->variant};
    int result = nbfec_code_new(&state->code, work->k, &state->options);
    if (result == NBFEC_ERROR_KERNELS) {
        free(state);
        return NULL;
    }
    check(result);
    check(nbfec_encoder_new(&state->encoder, state->code, work->packet_size));
    check(nbfec_encoder_new(&state->reference, state->code, work->packet_size));
    check(nbfec_decoder_new(&state->decoder, state->code, work->packet_size));
    check(nbfec_encoder_load(state->reference, work->block, work->size));
    return state;
}

static void close_ours(void *opaque)
{
    ours *state = opaque;
    nbfec_encoder_free(state->encoder);
    nbfec_encoder_free(state->reference);
    nbfec_decoder_free(state->decoder);
    nbfec_code_free(state->code);
    free(state);
}

static void packet(void *opaque, uint32_t id, uint8_t *out)
{
    check(nbfec_encoder_emit(((ours *)opaque)->reference, id, 1, out));
}

static const uint8_t *encode(void *opaque)
{
    const ours *state = opaque;
    const workload *work = &state->work;
    check(nbfec_encoder_load(state->encoder, work->block, work->size));
    check(nbfec_encoder_emit(state->encoder, work->k, work->repair, work->out));
    return work->out;
}

static bool decode_with(nbfec_decoder *decoder, const workload *work, const arrivals *in)
{
    size_t size = work->packet_size;
    int status = nbfec_decoder_start(decoder, work->out, work->size);
    for (uint32_t i = 0; status == NBFEC_NEED_MORE && i < in->count; i++)
        status = nbfec_decoder_add(decoder, in->ids[i], in->packets + i * size, size);
    return status == NBFEC_DONE;
}

static bool decode(void *opaque, const arrivals *in)
{
    const ours *state = opaque;
    return decode_with(state->decoder, &state->work, in);
}

static void build(void *opaque)
{
    const ours *state = opaque;
    nbfec_code *code;
    check(nbfec_code_new(&code, state->work.k, &state->options));
    nbfec_code_free(code);
}

typedef struct {
    size_t now, peak;
} meter;

static void *metered_allocate(void *context, size_t size)
{
    meter *used = context;
    size_t *memory = malloc(size + 2 * sizeof size);
    require(memory != NULL, "out of memory");
    used->now += memory[0] = size;
    used->peak = used->now > used->peak ? used->now : used->peak;
    return memory + 2;
}

static void metered_release(void *context, void *memory)
{
    ((meter *)context)->now -= ((size_t *)memory)[-2];
    free((size_t *)memory - 2);
}

static size_t memory(void *opaque, const arrivals *in)
{
    const ours *state = opaque;
    meter used = {0};
    nbfec_code_options options = {.allocator = {metered_allocate, metered_release, &used}};
    nbfec_code *code;
    nbfec_decoder *decoder;
    check(nbfec_code_new(&code, state->work.k, &options));
    size_t before = used.peak = used.now;
    check(nbfec_decoder_new(&decoder, code, state->work.packet_size));
    require(decode_with(decoder, &state->work, in), "nbfec could not decode");
    nbfec_decoder_free(decoder);
    nbfec_code_free(code);
    return used.peak - before;
}

const contender nbfec_best = {
    "nbfec", true,   NBFEC_KERNELS_BEST, open_ours,       close_ours, packet,
    encode,  decode, .build = build,     .memory = memory};
const contender nbfec_avx2 = {"nbfec AVX2", true,   NBFEC_KERNELS_AVX2, open_ours, close_ours,
                              packet,       encode, .decode = decode};

static void *open_copy(const contender *self, const workload *work)
{
    (void)self;
    return memcpy(allocate(sizeof *work), work, sizeof *work);
}

static const uint8_t *copy(void *opaque)
{
    const workload *work = opaque;
    return memcpy(work->out, work->block, work->size);
}

const contender plain_copy = {"memcpy", .open = open_copy, .close = free, .encode = copy};
