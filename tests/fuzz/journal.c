/* The journal of a partial download: its records, replayed into a ledger that also takes new
 * packets. A plain table of slots says what the ledger must hold. */
#include "proto/journal.h"
#include "proto/bytes.h"
#include "tests/fuzz/fuzz.h"

enum {
    TRANSFER = 7,
    MAX_BLOCKS = 4
};

typedef struct {
    nbf_layout layout;
    nbf_ledger *ledger;
    uint64_t *slots; /* one more than the id that each holds, or 0 */
    nbf_holding holding;
    bool solving;
} rig;

static void note(rig *test, int64_t slot, uint32_t block, uint32_t id)
{
    const nbf_layout *layout = &test->layout;
    if (slot < 0)
        return;
    uint64_t first = nbf_ledger_repair_slot(layout, block);
    uint64_t end = nbf_ledger_repair_slot(layout, block + 1);
    if (id < layout->source_packets)
        REQUIRE(slot == block * layout->source_packets + id);
    else
        REQUIRE((uint64_t)slot >= first && (uint64_t)slot < end);
    for (uint64_t other = first; other < end; other++)
        REQUIRE(test->slots[other] != id + UINT64_C(1));
    REQUIRE(!test->slots[slot]);
    test->slots[slot] = id + UINT64_C(1);
}

static void replay(rig *test, script *input, bool raw)
{
    const nbf_layout *layout = &test->layout;
    uint8_t record[NBF_RECORD_SIZE] = {0}, again[NBF_RECORD_SIZE], packet[NBF_MIN_PACKET_SIZE];
    nbf_put(record, 2, raw ? take(input, 2) : choose(input, MAX_BLOCKS));
    nbf_put(record + 2, 4, take(input, raw ? 4 : 1));
    nbf_put(record + 6, 4, take(input, raw ? 4 : 1));
    nbf_place place;
    if (!nbf_record_read(&place, layout, record))
        return;
    REQUIRE(place.slot < nbf_ledger_repair_slot(layout, layout->blocks));
    fill_pattern(packet, sizeof packet, place.id);
    nbf_record_write(TRANSFER, layout, &place, packet, again);
    REQUIRE(!memcmp(record, again, 10) && nbf_record_vouches(TRANSFER, layout, again, packet));
    REQUIRE(!nbf_record_vouches(TRANSFER, layout, record, packet));
    REQUIRE(!nbf_record_vouches(TRANSFER + 1, layout, again, packet));
    packet[place.id % sizeof packet] ^= 1;
    REQUIRE(!nbf_record_vouches(TRANSFER, layout, again, packet));

    int64_t slot = nbf_ledger_restore(test->ledger, &place);
    REQUIRE(slot < 0 || (uint64_t)slot == place.slot);
    note(test, slot, place.block, place.id);
}

static void take_or_settle(rig *test, uint32_t needs)
{
    nbf_holding *holding = &test->holding;
    if (test->solving)
        nbf_ledger_settle(test->ledger, holding, (nbf_solution){.needs = needs});
    test->solving = !test->solving && nbf_ledger_take(test->ledger, holding);
    if (!test->solving)
        return;
    uint32_t k = test->layout.source_packets, vacant = 0;
    for (uint32_t i = 0; i < holding->source_count; i++)
        REQUIRE(test->slots[holding->block * k + holding->ids[i]]);
    for (uint32_t i = 0; i < holding->repair_count; i++) {
        uint64_t id = holding->ids[holding->source_count + i];
        vacant += id == NBF_VACANT;
        REQUIRE(test->slots[holding->repair_slot + i] == (id == NBF_VACANT ? 0 : id + 1));
    }
    REQUIRE(vacant == holding->vacant);
    REQUIRE(holding->source_count + holding->repair_count - vacant >= k);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    script input = begin_script(bytes, size);
    rig test = {.layout.packet_size = NBF_MIN_PACKET_SIZE};
    nbf_layout *layout = &test.layout;
    layout->source_packets = 1 + choose(&input, 40);
    layout->blocks = 1 + choose(&input, MAX_BLOCKS);
    layout->profile = choose(&input, 2);
    nbf_allowance allowance = {.limit = nbf_ledger_memory(layout) + 64 * choose(&input, 256)};
    REQUIRE((test.ledger = nbf_ledger_new(layout, &allowance)));
    test.slots = zeros(nbf_ledger_repair_slot(layout, layout->blocks) * sizeof *test.slots);
    test.holding.ids =
        zeros((layout->source_packets + nbf_ledger_max_repair(layout)) * sizeof(uint32_t));
    while (input.size) {
        uint32_t step = choose(&input, 256), block = step / 4 % layout->blocks;
        if (step % 4 < 2)
            replay(&test, &input, step % 4);
        else if (step % 4 == 2)
            take_or_settle(&test, step / 4 % 4);
        else
            for (uint32_t id = choose(&input, 512), end = id + step / 16; id <= end; id++)
                note(&test, nbf_ledger_add(test.ledger, block, id), block, id);
        const nbf_progress *progress = nbf_ledger_progress(test.ledger);
        REQUIRE(allowance.used <= allowance.limit && progress->blocks_left <= layout->blocks);
        REQUIRE(progress->missing <= progress->blocks_left * (layout->source_packets + 3));
    }
    nbf_ledger_free(test.ledger);
    REQUIRE(allowance.used == 0);
    free(test.slots);
    free(test.holding.ids);
    return 0;
}
