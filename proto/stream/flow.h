/* What a receiver knows of one sender's stream: it puts datagrams in order, waits for those that
 * are missing, and has them rebuilt. One thread at a time. */
#ifndef NBF_PROTO_STREAM_FLOW_H
#define NBF_PROTO_STREAM_FLOW_H

#include "proto/datagram.h"
#include "proto/stream/held.h"

/* What all the flows of a receiver share. */
typedef struct {
    nbf_heap heap;
    nbf_queue ready; /* for the caller to take */
    nbfec_stream_receiver_counts counts;
    bool unordered;
} nbf_reception;

/* Enough to take a flow up again without handing anything over twice. Numbers are unwrapped. */
typedef struct {
    uint64_t transfer;
    uint64_t sequence; /* the highest */
    uint64_t next;     /* all numbers before it have been handed over or given up */
} nbf_bookmark;

/* The caller may read down to budget. */
typedef struct {
    nbf_bookmark mark;
    uint64_t oldest, end; /* datagrams may be kept from oldest on; none is known from end on */
    uint64_t started, last_heard, heard, budget;

    nbf_reception *reception;
    uint64_t joined;        /* what is missing before it is no loss */
    uint64_t open_block;    /* the first number that may lie in a block which is not closed */
    struct nbf_slot *slots; /* a ring, of the last numbers before end */
    size_t capacity;
    struct nbf_mending *mending; /* blocks that lack datagrams and have repair, in order */
} nbf_flow;

/* Begins with the block of this datagram, unless there is a bookmark. Returns false if the heap is
 * full. */
bool nbf_flow_open(nbf_flow *flow, nbf_reception *reception, const nbf_datagram *datagram,
                   const nbf_bookmark *bookmark, uint64_t now);

/* Hands over all that it holds. Its mark remains valid. */
void nbf_flow_close(nbf_flow *flow);

/* The datagram must be within the limits of held.h. Returns false if the heap is full. */
bool nbf_flow_push(nbf_flow *flow, const nbf_datagram *datagram, uint64_t now);

/* Hands over what is in order, and gives up on what is overdue. A patient flow hands over only
 * what is overdue. */
void nbf_flow_advance(nbf_flow *flow, uint64_t now, bool patient);
uint64_t nbf_flow_deadline(const nbf_flow *flow);

/* Makes room: gives up on the first gap, or with none, on repairing the last block. */
void nbf_flow_shed(nbf_flow *flow);

/* As nbfec_stream_receiver_lacks. */
size_t nbf_flow_lacks(const nbf_flow *flow, uint32_t *numbers, size_t room);

#endif
