/* The journal of docs/protocol.md: which packets a partial download holds. Any thread. */
#ifndef NBF_PROTO_JOURNAL_H
#define NBF_PROTO_JOURNAL_H

#include "proto/ledger.h"

#define NBF_JOURNAL_HEADER_SIZE 32
#define NBF_RECORD_SIZE 16

/* The checksum of every record covers these bytes, so a reader need not trust the stored ones. */
void nbf_journal_header(uint64_t transfer, const nbf_layout *layout, uint8_t *bytes);

void nbf_record_write(uint64_t transfer, const nbf_layout *layout, const nbf_place *place,
                      const uint8_t *packet, uint8_t *record);

/* Returns false if the layout has no such place. */
bool nbf_record_read(nbf_place *place, const nbf_layout *layout, const uint8_t *record);

/* Whether the record, and the packet found at its place, are both as they were written. */
bool nbf_record_vouches(uint64_t transfer, const nbf_layout *layout, const uint8_t *record,
                        const uint8_t *packet);

#endif
