/* A stream's datagram in memory, and its form as a source packet. One thread at a time. */
#ifndef NBF_PROTO_STREAM_HELD_H
#define NBF_PROTO_STREAM_HELD_H

#include <stdbool.h>

#include "proto/stream/heap.h"

#define NBF_STREAM_MAX_PACKETS 1024 /* K */
#define NBF_STREAM_MAX_BLOCK_SIZE 2000000
#define NBF_STREAM_MAX_LATENCY 60000 /* milliseconds */
#define NBF_STREAM_LENGTH_SIZE 2     /* in front of the datagram, in its source packet */

/* Its block and a queue may each hold it. */
typedef struct nbf_held {
    struct nbf_held *next; /* in its queue */
    uint32_t id;           /* of the packet, in its block */
    uint16_t size;
    uint8_t holders;
    uint8_t bytes[];
} nbf_held;

/* Start from {0}. */
typedef struct {
    nbf_held *first, *last;
} nbf_queue;

/* A copy with one holder, or NULL if the heap is full. */
nbf_held *nbf_held_new(nbf_heap *heap, uint32_t id, const void *bytes, size_t size);

/* Takes away a holder. Accepts NULL. */
void nbf_held_release(nbf_heap *heap, nbf_held *held);

/* Writes its length, its bytes and zeros to a packet that has room for them. */
void nbf_held_to_packet(const nbf_held *held, uint8_t *packet, size_t packet_size);

/* The reverse. Returns NULL if the length is impossible, or the heap is full. */
nbf_held *nbf_held_from_packet(nbf_heap *heap, uint32_t id, const uint8_t *packet,
                               size_t packet_size);

/* The queue becomes a holder, and whoever removes it takes that place. */
void nbf_queue_add(nbf_queue *queue, nbf_held *held);
nbf_held *nbf_queue_remove(nbf_queue *queue);

#endif
