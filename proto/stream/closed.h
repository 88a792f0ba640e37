/* A sender's closed block, which gives as many repair packets as are asked of it. One thread at a
 * time. */
#ifndef NBF_PROTO_STREAM_CLOSED_H
#define NBF_PROTO_STREAM_CLOSED_H

#include "proto/datagram.h"
#include "proto/stream/held.h"

typedef struct nbf_closed {
    /* These are the sender's. */
    struct nbf_closed *next;
    struct nbf_origin *origin;
    uint32_t owed; /* repair datagrams yet to be sent to all */
    uint64_t finish_by, forget_at;

    nbf_datagram datagram; /* the repair datagram last given */
    uint8_t *batch;        /* repair packets that are made ahead, of which some are left */
    uint32_t left;
    uint8_t packets[];
} nbf_closed;

/* Copies the datagrams. header has their first number, count, latency and packet size. Returns
 * NULL if the heap is full. */
nbf_closed *nbf_closed_new(nbf_heap *heap, const nbf_datagram *header, nbf_held *const *datagrams);
void nbf_closed_free(nbf_heap *heap, nbf_closed *block);

/* Moves block->datagram on to the next repair packet. Returns false if the heap is full. */
bool nbf_closed_advance(nbf_heap *heap, nbf_closed *block);

#endif
