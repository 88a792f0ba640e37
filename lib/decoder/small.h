/* The direct path for small blocks, where peeling has nothing to save: every missing
 * source packet is inactive, and every held packet is one equation over F256. */
#ifndef NBF_SMALL_H
#define NBF_SMALL_H

#include "lib/decoder/f256_system.h"
#include "lib/decoder/received.h"

/* An attachment has a factor for each source id. It applies to that source packet, or, at
 * the ith missing id, to the ith packet that raised the rank. */
typedef struct {
    uint8_t missing[NBF_SMALL_BLOCK];
    const uint8_t *inputs[NBF_SMALL_BLOCK];
} nbf_small_plan;

/* Notes what is missing, and takes no packet yet. Returns false if memory is short. */
bool nbf_small_start(nbf_small_plan *plan, nbf_f256_system *system, const nbf_received *received);

/* Returns whether the packet raised the rank. */
bool nbf_small_add(nbf_small_plan *plan, nbf_f256_system *system, const nbfec_code *code,
                   const nbf_held_packet *held);

/* Once the rank is full, rebuilds the missing source packets. */
void nbf_small_execute(const nbf_small_plan *plan, const nbf_f256_system *system,
                       const nbf_received *received);

#endif
