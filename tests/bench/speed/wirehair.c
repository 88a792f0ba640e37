/* Wirehair, a rateless code, through its original interface with its objects reused. */
#include "contender.h"

#include <stdlib.h>

enum {
    API_VERSION = 2,
    SUCCESS = 0,
    NEED_MORE = 1,
    MOST_PACKETS = 64000,
};

static struct {
    void *(*new_encoder)(void *, const void *, uint64_t, uint32_t);
    int (*encode)(void *, unsigned, void *, uint32_t, uint32_t *);
    void *(*new_decoder)(void *, uint64_t, uint32_t);
    int (*decode)(void *, unsigned, const void *, uint32_t);
    int (*recover)(void *, void *, uint64_t);
    void (*release)(void *);
} api;

typedef struct {
    workload work;
    void *encoder, *reference, *decoder;
} objects;

void wirehair_load(const char *path)
{
    int (*init)(int);
    load_symbol(path, "wirehair_init_", (void *)&init);
    load_symbol(path, "wirehair_encoder_create", (void *)&api.new_encoder);
    load_symbol(path, "wirehair_encode", (void *)&api.encode);
    load_symbol(path, "wirehair_decoder_create", (void *)&api.new_decoder);
    load_symbol(path, "wirehair_decode", (void *)&api.decode);
    load_symbol(path, "wirehair_recover", (void *)&api.recover);
    load_symbol(path, "wirehair_free", (void *)&api.release);
    require(init(API_VERSION) == SUCCESS, "Wirehair did not start");
}

static void *open_wirehair(const contender *self, const workload *work)
{
    (void)self;
    if (!api.encode || work->k < 2 || work->k > MOST_PACKETS)
        return NULL;
    objects *state = allocate(sizeof *state);
    state->work = *work;
    state->reference = api.new_encoder(NULL, work->block, work->size, work->packet_size);
    return state;
}

static void close_wirehair(void *opaque)
{
    objects *state = opaque;
    api.release(state->encoder);
    api.release(state->reference);
    api.release(state->decoder);
    free(state);
}

static void emit(void *encoder, uint32_t id, uint8_t *out, size_t size)
{
    uint32_t written;
    require(api.encode(encoder, id, out, size, &written) == SUCCESS, "Wirehair could not encode");
}

static void packet(void *opaque, uint32_t id, uint8_t *out)
{
    const objects *state = opaque;
    emit(state->reference, id, out, state->work.packet_size);
}

static const uint8_t *encode(void *opaque)
{
    objects *state = opaque;
    const workload *work = &state->work;
    state->encoder = api.new_encoder(state->encoder, work->block, work->size, work->packet_size);
    for (uint32_t i = 0; i < work->repair; i++)
        emit(state->encoder, work->k + i, work->out + i * work->packet_size, work->packet_size);
    return work->out;
}

static bool decode(void *opaque, const arrivals *in)
{
    objects *state = opaque;
    size_t size = state->work.packet_size;
    state->decoder = api.new_decoder(state->decoder, state->work.size, size);
    int status = NEED_MORE;
    for (uint32_t i = 0; status == NEED_MORE && i < in->count; i++)
        status = api.decode(state->decoder, in->ids[i], in->packets + i * size, size);
    return status == SUCCESS &&
           api.recover(state->decoder, state->work.out, state->work.size) == SUCCESS;
}

const contender wirehair = {"Wirehair",     true,   0,      open_wirehair,
                            close_wirehair, packet, encode, .decode = decode};
