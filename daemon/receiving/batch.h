/* Packets on their way to disk. They arrive interleaved, and are sorted into long writes. One
 * thread at a time. */
#ifndef NBF_DAEMON_RECEIVING_BATCH_H
#define NBF_DAEMON_RECEIVING_BATCH_H

#include "proto/ledger.h"

typedef struct {
    nbf_place place;
    uint8_t *packet;
} nbf_placement;

typedef struct {
    size_t packet_size, capacity, count;
    nbf_placement *placements;
    uint8_t *packets;
} nbf_batch;

/* Returns false if memory runs out. Close the batch even then. */
bool nbf_batch_open(nbf_batch *batch, size_t packet_size, size_t capacity);
void nbf_batch_close(nbf_batch *batch);

/* Copies a packet into a batch that has room. It may be one that the batch held before its count
 * was lowered. */
void nbf_batch_add(nbf_batch *batch, const nbf_place *place, const uint8_t *packet);

/* Writes each packet to its slot of the file, and leaves the placements sorted. Blocks. Returns
 * false with errno set on failure. */
bool nbf_batch_write(nbf_batch *batch, int file);

#endif
