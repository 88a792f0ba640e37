#include "proto/ledger.h"

#include <stdlib.h>
#include <string.h>

#include "lib/field/random.h"

/* A block that fails this often waits for ever more packets: twice as many after each fourth try.
 */
enum {
    PROMPT_TRIES = 32
};

typedef enum {
    GATHERING,
    READY,
    SOLVING,
    DONE
} block_state;

typedef struct {
    block_state state;
    uint32_t wanted; /* the count of packets at which to try solving */
    uint32_t tries;
    uint32_t source_count, repair_count, repair_capacity;
    uint32_t vacant, first_vacant; /* among repair_count slots; none lies before the first */
    uint32_t highest_repair_id;
    uint32_t *repair_ids; /* by slot */
    uint32_t *id_set;     /* the same, hashed into twice the room, once they fail to rise */
} block_record;

struct nbf_ledger {
    nbf_layout layout;
    nbf_allowance *allowance;
    nbf_progress progress;
    uint32_t ready_count;
    uint32_t cursor;      /* no block before this is ready */
    uint8_t *source_held; /* a bit for each slot of the bundle */
    block_record blocks[];
};

uint32_t nbf_ledger_max_repair(const nbf_layout *layout)
{
    /* Well above the code's overhead at any loss. */
    uint32_t k = layout->source_packets;
    return k + (layout->profile == NBFEC_PROFILE_PAPER ? k : k / 8) + 256;
}

uint64_t nbf_ledger_source_slot(const nbf_layout *layout, uint32_t block, uint32_t id)
{
    return (uint64_t)block * layout->source_packets + id;
}

uint64_t nbf_ledger_repair_slot(const nbf_layout *layout, uint32_t block)
{
    return nbf_layout_packets(layout) + (uint64_t)block * nbf_ledger_max_repair(layout);
}

size_t nbf_ledger_memory(const nbf_layout *layout)
{
    return sizeof(nbf_ledger) + layout->blocks * sizeof(block_record) +
           (size_t)nbf_divide_up(nbf_layout_packets(layout), 8);
}

nbf_ledger *nbf_ledger_new(const nbf_layout *layout, nbf_allowance *allowance)
{
    nbf_ledger *ledger = nbf_allowance_allocate(allowance, nbf_ledger_memory(layout));
    if (!ledger)
        return NULL;
    ledger->source_held = (uint8_t *)(ledger->blocks + layout->blocks);
    ledger->layout = *layout;
    ledger->allowance = allowance;
    ledger->progress.missing = nbf_layout_packets(layout);
    ledger->progress.blocks_left = layout->blocks;
    for (uint32_t block = 0; block < layout->blocks; block++)
        ledger->blocks[block].wanted = layout->source_packets;
    return ledger;
}

static size_t ids_size(const block_record *record)
{
    return record->repair_capacity * sizeof(uint32_t);
}

static void free_ids(nbf_ledger *ledger, block_record *record)
{
    nbf_allowance_free(ledger->allowance, record->repair_ids, ids_size(record));
    nbf_allowance_free(ledger->allowance, record->id_set, 2 * ids_size(record));
    record->repair_ids = record->id_set = NULL;
}

void nbf_ledger_free(nbf_ledger *ledger)
{
    if (!ledger)
        return;
    for (uint32_t block = 0; block < ledger->layout.blocks; block++)
        free_ids(ledger, &ledger->blocks[block]);
    nbf_allowance_free(ledger->allowance, ledger, nbf_ledger_memory(&ledger->layout));
}

static bool holds(const nbf_ledger *ledger, uint64_t slot)
{
    return ledger->source_held[slot / 8] >> slot % 8 & 1;
}

static uint32_t shortfall(const block_record *record)
{
    uint32_t held = record->source_count + record->repair_count - record->vacant;
    return held < record->wanted ? record->wanted - held : 0;
}

static void finish(nbf_ledger *ledger, block_record *record)
{
    ledger->ready_count -= record->state == READY;
    ledger->progress.missing -= shortfall(record);
    ledger->progress.blocks_left--;
    free_ids(ledger, record);
    *record = (block_record){.state = DONE};
    uint32_t *first = &ledger->progress.first_left;
    while (*first < ledger->layout.blocks && ledger->blocks[*first].state == DONE)
        ++*first;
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
        ledger->cursor = (uint32_t)nbf_least(ledger->cursor, (uint64_t)(record - ledger->blocks));
    }
}

static int64_t add_source(nbf_ledger *ledger, uint32_t block, uint32_t id)
{
    uint64_t slot = nbf_ledger_source_slot(&ledger->layout, block, id);
    if (holds(ledger, slot))
        return NBF_LEDGER_USELESS;
    ledger->source_held[slot / 8] |= (uint8_t)(1 << slot % 8);
    ledger->blocks[block].source_count++;
    return (int64_t)slot;
}

/* Where the id is in the set, or would be. */
static uint32_t *probe(const block_record *record, uint32_t id)
{
    uint32_t size = 2 * record->repair_capacity;
    uint32_t at = nbf_random_below(&(nbf_random){id}, size);
    while (record->id_set[at] != NBF_VACANT && record->id_set[at] != id)
        at = (at + 1) % size;
    return &record->id_set[at];
}

static bool build_set(nbf_ledger *ledger, block_record *record)
{
    record->id_set = nbf_allowance_allocate(ledger->allowance, 2 * ids_size(record));
    for (uint32_t i = 0; record->id_set && i < record->repair_count; i++)
        *probe(record, record->repair_ids[i]) = record->repair_ids[i];
    return record->id_set;
}

static bool grow(nbf_ledger *ledger, block_record *record, uint32_t count)
{
    uint32_t capacity =
        (uint32_t)nbf_least(count + count / 2 + 16, nbf_ledger_max_repair(&ledger->layout));
    uint32_t *ids = nbf_allowance_allocate(ledger->allowance, capacity * sizeof *ids);
    if (!ids)
        return false;
    if (record->repair_ids)
        memcpy(ids, record->repair_ids, ids_size(record));
    free_ids(ledger, record);
    record->repair_ids = ids;
    record->repair_capacity = capacity;
    return true;
}

static uint32_t free_index(block_record *record)
{
    if (!record->vacant)
        return record->repair_count;
    while (record->repair_ids[record->first_vacant] != NBF_VACANT)
        record->first_vacant++;
    return record->first_vacant;
}

static int64_t add_repair(nbf_ledger *ledger, uint32_t block, uint32_t id, uint64_t index)
{
    block_record *record = &ledger->blocks[block];
    if (index >= nbf_ledger_max_repair(&ledger->layout) ||
        (index < record->repair_count && record->repair_ids[index] != NBF_VACANT))
        return NBF_LEDGER_USELESS;
    if (index >= record->repair_capacity && !grow(ledger, record, (uint32_t)index + 1))
        return NBF_LEDGER_NO_MEMORY;
    if (id <= record->highest_repair_id && !record->id_set && !build_set(ledger, record))
        return NBF_LEDGER_NO_MEMORY;
    if (record->id_set) {
        uint32_t *entry = probe(record, id);
        if (*entry == id)
            return NBF_LEDGER_USELESS;
        *entry = id;
    }
    uint32_t count = (uint32_t)nbf_most(record->repair_count, index + 1);
    record->vacant = record->vacant + (count - record->repair_count) - 1;
    record->repair_count = count;
    record->repair_ids[index] = id;
    record->highest_repair_id = (uint32_t)nbf_most(record->highest_repair_id, id);
    return (int64_t)(nbf_ledger_repair_slot(&ledger->layout, block) + index);
}

/* index is the place among the block's repair slots, should the packet be one. */
static int64_t enter(nbf_ledger *ledger, uint32_t block, uint32_t id, uint64_t index)
{
    block_record *record = &ledger->blocks[block];
    if (record->state == DONE)
        return NBF_LEDGER_USELESS;
    bool was_short = shortfall(record) > 0;
    int64_t slot = id < ledger->layout.source_packets ? add_source(ledger, block, id)
                                                      : add_repair(ledger, block, id, index);
    if (slot >= 0) {
        ledger->progress.missing -= was_short;
        review(ledger, record);
    }
    return slot;
}

int64_t nbf_ledger_add(nbf_ledger *ledger, uint32_t block, uint32_t id)
{
    return enter(ledger, block, id, free_index(&ledger->blocks[block]));
}

int64_t nbf_ledger_restore(nbf_ledger *ledger, const nbf_place *place)
{
    return enter(ledger, place->block, place->id,
                 place->slot - nbf_ledger_repair_slot(&ledger->layout, place->block));
}

bool nbf_ledger_take(nbf_ledger *ledger, nbf_holding *holding)
{
    if (!ledger->ready_count)
        return false;
    while (ledger->blocks[ledger->cursor].state != READY)
        ledger->cursor++;
    uint32_t block = ledger->cursor;
    block_record *record = &ledger->blocks[block];
    record->state = SOLVING;
    ledger->ready_count--;

    holding->block = block;
    holding->source_count = record->source_count;
    holding->repair_count = record->repair_count;
    holding->vacant = record->vacant;
    holding->repair_slot = nbf_ledger_repair_slot(&ledger->layout, block);
    uint32_t *next = holding->ids;
    for (uint32_t id = 0; id < ledger->layout.source_packets; id++)
        if (holds(ledger, nbf_ledger_source_slot(&ledger->layout, block, id)))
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
    uint32_t late_tries = ++record->tries > PROMPT_TRIES ? record->tries - PROMPT_TRIES : 0;
    record->wanted = holding->source_count + holding->repair_count - holding->vacant +
                     (uint32_t)nbf_most(solution.needs, UINT64_C(1) << late_tries / 4);
    ledger->progress.missing += shortfall(record);
    review(ledger, record);
}

const nbf_progress *nbf_ledger_progress(const nbf_ledger *ledger)
{
    return &ledger->progress;
}
