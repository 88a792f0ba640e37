#include "lib/decoder/small.h"

#include <string.h>

bool nbf_small_start(nbf_small_plan *plan, nbf_f256_system *system, const nbf_received *received)
{
    const nbfec_code *code = received->code;
    uint32_t count = 0;
    for (uint32_t id = 0; id < code->source_packets; id++) {
        uint32_t position = nbf_source_position(code, id);
        plan->inputs[id] = received->places[position];
        plan->missing[count] = (uint8_t)id;
        count += !nbf_received_has(received, position);
    }
    return nbf_f256_system_start(system, count, code->source_packets, received->pool);
}

bool nbf_small_add(nbf_small_plan *plan, nbf_f256_system *system, const nbfec_code *code,
                   const nbf_held_packet *held)
{
    _Alignas(NBF_LINE) uint8_t factors[NBF_SMALL_BLOCK];
    nbf_small_block_row(code, &held->recipe, factors);
    uint8_t *row = nbf_f256_system_draft(system);
    uint8_t *attachment = memcpy(row + system->unknowns, factors, code->source_packets);
    for (uint32_t i = 0; i < system->unknowns; i++) {
        row[i] = factors[plan->missing[i]];
        attachment[plan->missing[i]] = i == system->rank;
    }
    plan->inputs[plan->missing[system->rank]] = held->packet;
    return nbf_f256_system_add(system, code->kernels);
}

void nbf_small_execute(const nbf_small_plan *plan, const nbf_f256_system *system,
                       const nbf_received *received)
{
    const nbfec_code *code = received->code;
    uint8_t *out[NBF_SMALL_BLOCK];
    for (uint32_t i = 0; i < system->unknowns; i++) {
        uint32_t id = plan->missing[system->pivots[i]];
        out[i] = (uint8_t *)received->places[nbf_source_position(code, id)];
    }
    nbf_product solution =
        nbf_f256_system_solution(system, out, plan->inputs, code->source_packets);
    received->kernels->multiply(&solution, received->packet_size);
}
