/* Leopard, a Reed-Solomon code of fixed rate. It reads packets where they lie and leaves its
 * result scattered, and we do not charge it for the copies that the others make. */
#include "contender.h"

#include <stdlib.h>
#include <string.h>

enum {
    API_VERSION = 2,
    MOST_PACKETS = 65536,
};

static struct {
    unsigned (*encode_buffers)(unsigned, unsigned);
    unsigned (*decode_buffers)(unsigned, unsigned);
    int (*encode)(uint64_t, unsigned, unsigned, unsigned, const void **, void **);
    int (*decode)(uint64_t, unsigned, unsigned, unsigned, const void **, const void **, void **);
} api;

typedef struct {
    workload work;
    unsigned encode_count, decode_count;
    uint8_t *memory, *reference;
    void **buffers;
    const void **source, **received;
} buffers;

void leopard_load(const char *path)
{
    int (*init)(int);
    load_symbol(path, "leo_init_", (void *)&init);
    load_symbol(path, "leo_encode_work_count", (void *)&api.encode_buffers);
    load_symbol(path, "leo_decode_work_count", (void *)&api.decode_buffers);
    load_symbol(path, "leo_encode", (void *)&api.encode);
    load_symbol(path, "leo_decode", (void *)&api.decode);
    require(init(API_VERSION) == 0, "Leopard did not start");
}

static const uint8_t *encode(void *opaque)
{
    buffers *state = opaque;
    const workload *work = &state->work;
    require(api.encode(work->packet_size, work->k, work->repair, state->encode_count, state->source,
                       state->buffers) == 0,
            "Leopard could not encode");
    return state->memory;
}

static void *open_leopard(const contender *self, const workload *work)
{
    (void)self;
    if (!api.encode || work->packet_size % 64 != 0 || work->repair > work->k ||
        api.decode_buffers(work->k, work->repair) > MOST_PACKETS)
        return NULL;
    buffers *state = allocate(sizeof *state);
    state->work = *work;
    state->encode_count = api.encode_buffers(work->k, work->repair);
    state->decode_count = api.decode_buffers(work->k, work->repair);
    size_t count =
        state->encode_count > state->decode_count ? state->encode_count : state->decode_count;
    state->memory = allocate((count + work->repair) * work->packet_size);
    state->reference = state->memory + count * work->packet_size;
    state->buffers = allocate(count * sizeof(void *));
    state->source = allocate((2 * work->k + work->repair) * sizeof(void *));
    state->received = state->source + work->k;
    for (size_t i = 0; i < count; i++)
        state->buffers[i] = state->memory + i * work->packet_size;
    for (size_t i = 0; i < work->k; i++)
        state->source[i] = work->block + i * work->packet_size;
    memcpy(state->reference, encode(state), work->repair * work->packet_size);
    return state;
}

static void close_leopard(void *opaque)
{
    buffers *state = opaque;
    free(state->memory);
    free((void *)state->buffers);
    free((void *)state->source);
    free(state);
}

static void packet(void *opaque, uint32_t id, uint8_t *out)
{
    const buffers *state = opaque;
    size_t size = state->work.packet_size;
    uint32_t k = state->work.k;
    memcpy(out, id < k ? state->source[id] : state->reference + (id - k) * size, size);
}

static bool decode(void *opaque, const arrivals *in)
{
    buffers *state = opaque;
    const workload *work = &state->work;
    memset((void *)state->received, 0, (work->k + work->repair) * sizeof(void *));
    for (uint32_t i = 0; i < work->k; i++)
        state->received[in->ids[i]] = in->packets + i * work->packet_size;
    return api.decode(work->packet_size, work->k, work->repair, state->decode_count,
                      state->received, state->received + work->k, state->buffers) == 0;
}

static void gather(void *opaque)
{
    const buffers *state = opaque;
    size_t size = state->work.packet_size;
    for (uint32_t i = 0; i < state->work.k; i++)
        memcpy(state->work.out + i * size,
               state->received[i] ? state->received[i] : state->buffers[i], size);
}

static uint8_t *output(void *opaque, bool decoding, size_t *size)
{
    const buffers *state = opaque;
    *size = (decoding ? state->work.k : state->work.repair) * state->work.packet_size;
    return state->memory;
}

const contender leopard = {"Leopard", false,  0,      open_leopard,     close_leopard,
                           packet,    encode, decode, .gather = gather, .output = output};
