/* Packets on their way to disk. They arrive interleaved, and are sorted into long writes. One
 * thread at a time. */
#ifndef NBF_DAEMON_RECEIVING_BATCH_H
#define NBF_DAEMON_RECEIVING_BATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t slot;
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

/* Copies a packet into a batch that has room. */
void nbf_batch_add(nbf_batch *batch, uint64_t slot, const uint8_t *packet);

/* Writes each packet to its slot of the file, and empties the batch. Blocks. Returns false
 * with errno set on failure. */
bool nbf_batch_write(nbf_batch *batch, int file);

#endif
