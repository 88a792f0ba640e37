/* Which packets of a bundle a receiver holds, and which blocks are worth solving. The caller
 * keeps the packets themselves, in an array of packet-sized slots: first the bundle, in which
 * each source packet has its place, then a range for each block's repair packets. One thread
 * at a time. */
#ifndef NBF_PROTO_LEDGER_H
#define NBF_PROTO_LEDGER_H

#include "proto/allowance.h"
#include "proto/layout.h"

typedef struct nbf_ledger nbf_ledger;

/* The id of a repair slot that holds nothing. No repair packet has it. */
#define NBF_VACANT 0

/* A packet, and where it is kept. */
typedef struct {
    uint64_t slot;
    uint32_t block, id;
} nbf_place;

/* What was held of one block at one moment. It does not refer to the ledger. */
typedef struct {
    uint32_t block;
    uint32_t source_count, repair_count;
    uint32_t vacant;      /* how many of those repair slots are NBF_VACANT */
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
    uint32_t first_left; /* all blocks before this one are complete */
} nbf_progress;

enum {
    NBF_LEDGER_USELESS = -1,
    NBF_LEDGER_NO_MEMORY = -2
};

/* The most repair packets that are kept for one block. */
uint32_t nbf_ledger_max_repair(const nbf_layout *layout);

uint64_t nbf_ledger_source_slot(const nbf_layout *layout, uint32_t block, uint32_t id);

/* The first of a block's repair slots. For the block after the last, the count of all slots. */
uint64_t nbf_ledger_repair_slot(const nbf_layout *layout, uint32_t block);

/* What a new ledger takes from its allowance. It takes a little more for each repair packet. */
size_t nbf_ledger_memory(const nbf_layout *layout);

/* The layout must be valid. Borrows the allowance. Returns NULL if that or memory runs out. */
nbf_ledger *nbf_ledger_new(const nbf_layout *layout, nbf_allowance *allowance);
void nbf_ledger_free(nbf_ledger *ledger);

/* Enters a packet, and returns the slot in which the caller must keep it, or a negative value
 * from above. It takes constant time, amortised. */
int64_t nbf_ledger_add(nbf_ledger *ledger, uint32_t block, uint32_t id);

/* Enters a packet that already lies at a place of this layout. Returns as nbf_ledger_add. */
int64_t nbf_ledger_restore(nbf_ledger *ledger, const nbf_place *place);

/* Hands out the first block that has enough packets, if there is one, until it is settled. The
 * caller gives holding->ids room for K + nbf_ledger_max_repair ids. */
bool nbf_ledger_take(nbf_ledger *ledger, nbf_holding *holding);
void nbf_ledger_settle(nbf_ledger *ledger, const nbf_holding *holding, nbf_solution solution);

const nbf_progress *nbf_ledger_progress(const nbf_ledger *ledger);

#endif
