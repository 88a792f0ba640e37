/* The paper's iterative decoder as the paper words it: sets of eligible symbols, narrowed by the
 * checks. It takes H and each packet's place from a code, and shares no arithmetic with it. */
#ifndef NBF_TESTS_CODEC_ELIGIBLE_H
#define NBF_TESTS_CODEC_ELIGIBLE_H

#include "lib/code/code.h"

/* α^exponent · x, in the paper's basis 1, α, α², α³. */
unsigned plain_f16_label(unsigned x, unsigned exponent);

/* The bit that packet id has where its symbol is x. */
unsigned plain_packet_bit(const nbfec_code *code, uint32_t id, unsigned x);
uint32_t plain_packet_symbol(const nbfec_code *code, uint32_t id);

typedef struct {
    const nbfec_code *code;
    uint16_t *sets; /* by symbol: bit x is set while x is eligible */
} eligible;

eligible eligible_start(const nbfec_code *code);

/* Notes one bit of a packet, and iterates until nothing changes. */
void eligible_add(eligible *e, uint32_t id, unsigned bit);

/* The bit of a packet on which all eligible symbols agree, or -1. */
int eligible_bit(const eligible *e, uint32_t id);
void eligible_free(eligible *e);

#endif
