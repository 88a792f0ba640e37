#include "proto/ledger.h"

#include <stdlib.h>

typedef enum {
    GATHERING,
    READY,
    SOLVING,
    DONE
} block_state;

typedef struct {
    block_state state;
    uint32_t wanted; /* the count of packets at which to try solving */
    uint32_t source_count, repair_count, repair_capacity;
    uint32_t highest_repair_id;
    uint32_t *repair_ids;
} block_record;

struct nbf_ledger {
    nbf_layout layout;
    nbf_progress progress;
    uint32_t ready_count;
    uint32_t cursor;      /* where the search for a ready block goes on */
    uint8_t *source_held; /* a bit for each slot of the bundle */
    block_record blocks[];
};

uint32_t nbf_ledger_max_repair(const nbf_layout *layout)
{
    /* Well above the code's overhead at any loss. */
    uint32_t k = layout->source_packets;
    return k + (layout->profile == NBFEC_PROFILE_PAPER ? k : k / 8) + 256;
}

nbf_ledger *nbf_ledger_new(const nbf_layout *layout)
{
    nbf_ledger *ledger = calloc(1, sizeof *ledger + layout->blocks * sizeof(block_record));
    if (!ledger)
        return NULL;
    ledger->source_held = calloc((size_t)nbf_divide_up(nbf_layout_packets(layout), 8), 1);
    if (!ledger->source_held) {
        free(ledger);
        return NULL;
    }
    ledger->layout = *layout;
    ledger->progress.missing = nbf_layout_packets(layout);
    ledger->progress.blocks_left = layout->blocks;
    for (uint32_t block = 0; block < layout->blocks; block++)
        ledger->blocks[block].wanted = layout->source_packets;
    return ledger;
}

void nbf_ledger_free(nbf_ledger *ledger)
{
    if (!ledger)
        return;
    for (uint32_t block = 0; block < ledger->layout.blocks; block++)
        free(ledger->blocks[block].repair_ids);
    free(ledger->source_held);
    free(ledger);
}

static uint64_t source_slot(const nbf_ledger *ledger, uint32_t block, uint32_t id)
{
    return (uint64_t)block * ledger->layout.source_packets + id;
}

static uint64_t repair_slot(const nbf_ledger *ledger, uint32_t block)
{
    return nbf_layout_packets(&ledger->layout) +
           (uint64_t)block * nbf_ledger_max_repair(&ledger->layout);
}

static bool holds(const nbf_ledger *ledger, uint64_t slot)
{
    return ledger->source_held[slot / 8] >> slot % 8 & 1;
}

static uint32_t shortfall(const block_record *record)
{
    uint32_t held = record->source_count + record->repair_count;
    return held < record->wanted ? record->wanted - held : 0;
}

static void finish(nbf_ledger *ledger, block_record *record)
{
    ledger->ready_count -= record->state == READY;
    ledger->progress.missing -= shortfall(record);
    ledger->progress.blocks_left--;
    free(record->repair_ids);
    *record = (block_record){.state = DONE};
}

/* Moves a block on as far as its packets allow. */
static void review(nbf_ledger *ledger, block_record *record)
{
    if (record->state == SOLVING)
        return;
    if (record->source_count == ledger->layout.source_packets) {
        finish(ledger, record);
    } else if (record->state == GATHERING && !shortfall(record)) {
        record->state = READY;
        ledger->ready_count++;
    }
}

static int64_t add_source(nbf_ledger *ledger, uint32_t block, uint32_t id)
{
    uint64_t slot = source_slot(ledger, block, id);
    if (holds(ledger, slot))
        return NBF_LEDGER_USELESS;
    ledger->source_held[slot / 8] |= (uint8_t)(1 << slot % 8);
    ledger->blocks[block].source_count++;
    return (int64_t)slot;
}

static int64_t add_repair(nbf_ledger *ledger, uint32_t block, uint32_t id)
{
    block_record *record = &ledger->blocks[block];
    if (record->repair_count == nbf_ledger_max_repair(&ledger->layout))
        return NBF_LEDGER_USELESS;
    /* Ids mostly rise, and a duplicate is mostly recent. */
    if (id <= record->highest_repair_id)
        for (uint32_t i = record->repair_count; i-- > 0;)
            if (record->repair_ids[i] == id)
                return NBF_LEDGER_USELESS;
    if (record->repair_count == record->repair_capacity) {
        uint32_t capacity = record->repair_capacity + record->repair_capacity / 2 + 16;
        uint32_t *ids = realloc(record->repair_ids, capacity * sizeof *ids);
        if (!ids)
            return NBF_LEDGER_NO_MEMORY;
        record->repair_ids = ids;
        record->repair_capacity = capacity;
    }
    record->highest_repair_id = (uint32_t)nbf_most(record->highest_repair_id, id);
    record->repair_ids[record->repair_count] = id;
    return (int64_t)(repair_slot(ledger, block) + record->repair_count++);
}

int64_t nbf_ledger_add(nbf_ledger *ledger, uint32_t block, uint32_t id)
{
    block_record *record = &ledger->blocks[block];
    if (record->state == DONE)
        return NBF_LEDGER_USELESS;
    bool was_short = shortfall(record) > 0;
    int64_t slot = id < ledger->layout.source_packets ? add_source(ledger, block, id)
                                                      : add_repair(ledger, block, id);
    if (slot >= 0) {
        ledger->progress.missing -= was_short;
        review(ledger, record);
    }
    return slot;
}

bool nbf_ledger_take(nbf_ledger *ledger, nbf_holding *holding)
{
    if (!ledger->ready_count)
        return false;
    while (ledger->blocks[ledger->cursor].state != READY)
        ledger->cursor = (ledger->cursor + 1) % ledger->layout.blocks;
    uint32_t block = ledger->cursor;
    block_record *record = &ledger->blocks[block];
    record->state = SOLVING;
    ledger->ready_count--;

    holding->block = block;
    holding->source_count = record->source_count;
    holding->repair_count = record->repair_count;
    holding->repair_slot = repair_slot(ledger, block);
    uint32_t *next = holding->ids;
    for (uint32_t id = 0; id < ledger->layout.source_packets; id++)
        if (holds(ledger, source_slot(ledger, block, id)))
            *next++ = id;
    for (uint32_t i = 0; i < record->repair_count; i++)
        *next++ = record->repair_ids[i];
    return true;
}

void nbf_ledger_settle(nbf_ledger *ledger, const nbf_holding *holding, nbf_solution solution)
{
    block_record *record = &ledger->blocks[holding->block];
    if (!solution.needs) {
        ledger->progress.repaired += ledger->layout.source_packets - holding->source_count;
        ledger->progress.overhead += solution.overhead;
        finish(ledger, record);
        return;
    }
    record->state = GATHERING;
    record->wanted = holding->source_count + holding->repair_count + solution.needs;
    ledger->progress.missing += shortfall(record);
    review(ledger, record);
}

const nbf_progress *nbf_ledger_progress(const nbf_ledger *ledger)
{
    return &ledger->progress;
}
