/* Which packets of a bundle a receiver holds, and which blocks are worth solving. The caller
 * keeps the packets themselves, in an array of packet-sized slots: first the bundle, in which
 * each source packet has its place, then a range for each block's repair packets. One thread
 * at a time. */
#ifndef NBF_PROTO_LEDGER_H
#define NBF_PROTO_LEDGER_H

#include "proto/layout.h"

typedef struct nbf_ledger nbf_ledger;

/* What was held of one block at one moment. It does not refer to the ledger. */
typedef struct {
    uint32_t block;
    uint32_t source_count, repair_count;
    uint64_t repair_slot; /* the first of repair_count consecutive slots */
    uint32_t *ids;        /* source ids rising, then repair ids in the order of their slots */
} nbf_holding;

/* What came of solving a holding. */
typedef struct {
    uint32_t needs;    /* the fewest further packets that could do; 0 if it is solved */
    uint32_t overhead; /* packets used beyond K */
} nbf_solution;

typedef struct {
    uint64_t missing;  /* the fewest further packets that could complete the bundle */
    uint64_t repaired; /* source packets rebuilt */
    uint64_t overhead; /* packets used beyond K, over all solved blocks */
    uint32_t blocks_left;
} nbf_progress;

enum {
    NBF_LEDGER_USELESS = -1,
    NBF_LEDGER_NO_MEMORY = -2
};

/* The most repair packets that are kept for one block. */
uint32_t nbf_ledger_max_repair(const nbf_layout *layout);

/* The layout must be valid. Returns NULL if memory runs out. */
nbf_ledger *nbf_ledger_new(const nbf_layout *layout);
void nbf_ledger_free(nbf_ledger *ledger);

/* Enters a packet, and returns the slot in which the caller must keep it, or a negative value
 * from above. */
int64_t nbf_ledger_add(nbf_ledger *ledger, uint32_t block, uint32_t id);

/* Hands out a block that has enough packets, if there is one, until it is settled. The caller
 * gives holding->ids room for K + nbf_ledger_max_repair ids. */
bool nbf_ledger_take(nbf_ledger *ledger, nbf_holding *holding);
void nbf_ledger_settle(nbf_ledger *ledger, const nbf_holding *holding, nbf_solution solution);

const nbf_progress *nbf_ledger_progress(const nbf_ledger *ledger);

#endif
