/* ISA-L's Reed-Solomon encoder, with a Cauchy matrix whose tables are made beforehand. */
#include "contender.h"

#include <isa-l/erasure_code.h>
#include <stdlib.h>
#include <string.h>

#define MOST 255

typedef struct {
    workload work;
    uint8_t matrix[MOST * MOST];
    uint8_t tables[32 * MOST * MOST / 4];
    uint8_t *source[MOST];
    uint8_t *repair[MOST];
} reed_solomon;

static void *open_isal(const contender *self, const workload *work)
{
    (void)self;
    if (work->k + work->repair > MOST)
        return NULL;
    reed_solomon *state = allocate(sizeof *state);
    state->work = *work;
    gf_gen_cauchy1_matrix(state->matrix, work->k + work->repair, work->k);
    ec_init_tables(work->k, work->repair, state->matrix + work->k * work->k, state->tables);
    for (uint32_t i = 0; i < work->k; i++)
        state->source[i] = (uint8_t *)work->block + i * work->packet_size;
    for (uint32_t i = 0; i < work->repair; i++)
        state->repair[i] = work->out + i * work->packet_size;
    return state;
}

static void packet(void *opaque, uint32_t id, uint8_t *out)
{
    const reed_solomon *state = opaque;
    memset(out, 0, state->work.packet_size);
    for (uint32_t i = 0; i < state->work.k; i++)
        for (size_t at = 0; at < state->work.packet_size; at++)
            out[at] ^= gf_mul(state->matrix[id * state->work.k + i], state->source[i][at]);
}

static const uint8_t *encode(void *opaque)
{
    reed_solomon *state = opaque;
    const workload *work = &state->work;
    ec_encode_data(work->packet_size, work->k, work->repair, state->tables, state->source,
                   state->repair);
    return work->out;
}

const contender isal = {"ISA-L", .open = open_isal, .close = free, .packet = packet,
                        .encode = encode};
