#include "proto/journal.h"

#include <string.h>
#include <xxhash.h>

#include "proto/bytes.h"

enum {
    VERSION = 1,
    CHECKSUM_AT = 10,
    CHECKSUM_SIZE = NBF_RECORD_SIZE - CHECKSUM_AT
};

void nbf_journal_header(uint64_t transfer, const nbf_layout *layout, uint8_t *bytes)
{
    static const uint8_t magic[] = {'n', 'b', 'f', 'e', 'c', '-', 'j', VERSION};
    memcpy(bytes, magic, sizeof magic);
    nbf_put(bytes + 8, 8, transfer);
    nbf_put(bytes + 16, 4, layout->packet_size);
    nbf_put(bytes + 20, 4, layout->source_packets);
    nbf_put(bytes + 24, 4, layout->blocks);
    nbf_put(bytes + 28, 4, layout->profile);
}

static void put_checksum(uint64_t transfer, const nbf_layout *layout, const uint8_t *record,
                         const uint8_t *packet, uint8_t *checksum)
{
    uint8_t covered[NBF_JOURNAL_HEADER_SIZE + CHECKSUM_AT + 8];
    nbf_journal_header(transfer, layout, covered);
    memcpy(covered + NBF_JOURNAL_HEADER_SIZE, record, CHECKSUM_AT);
    nbf_put(covered + sizeof covered - 8, 8, XXH3_64bits(packet, layout->packet_size));
    nbf_put(checksum, CHECKSUM_SIZE, XXH3_64bits(covered, sizeof covered));
}

void nbf_record_write(uint64_t transfer, const nbf_layout *layout, const nbf_place *place,
                      const uint8_t *packet, uint8_t *record)
{
    bool repair = place->id >= layout->source_packets;
    nbf_put(record, 2, place->block);
    nbf_put(record + 2, 4, place->id);
    nbf_put(record + 6, 4, repair ? place->slot - nbf_ledger_repair_slot(layout, place->block) : 0);
    put_checksum(transfer, layout, record, packet, record + CHECKSUM_AT);
}

bool nbf_record_read(nbf_place *place, const nbf_layout *layout, const uint8_t *record)
{
    uint32_t block = (uint32_t)nbf_get(record, 2), id = (uint32_t)nbf_get(record + 2, 4);
    uint64_t index = nbf_get(record + 6, 4);
    bool repair = id >= layout->source_packets;
    *place = (nbf_place){
        .block = block,
        .id = id,
        .slot = repair ? nbf_ledger_repair_slot(layout, block) + index
                       : nbf_ledger_source_slot(layout, block, id),
    };
    return block < layout->blocks && index < (repair ? nbf_ledger_max_repair(layout) : 1);
}

bool nbf_record_vouches(uint64_t transfer, const nbf_layout *layout, const uint8_t *record,
                        const uint8_t *packet)
{
    uint8_t checksum[CHECKSUM_SIZE];
    put_checksum(transfer, layout, record, packet, checksum);
    return memcmp(checksum, record + CHECKSUM_AT, sizeof checksum) == 0;
}
