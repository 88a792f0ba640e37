/* The receiver of transfers: it sorts datagrams by transfer, keeps a ledger for each, and says
 * when to give up. The caller supplies the time and keeps the packets. One thread at a time. */
#ifndef NBF_PROTO_RECEIVER_H
#define NBF_PROTO_RECEIVER_H

#include "proto/datagram.h"
#include "proto/ledger.h"
#include "proto/window.h"

#define NBF_MAX_TRANSFERS 4

typedef struct {
    uint64_t id;
    nbf_layout layout;
    nbf_ledger *ledger; /* NULL while this place in the table is free */
    nbf_window window;
    uint64_t started, last_progress;
    bool ended;    /* its sender said so */
    void *context; /* the caller's; NULL in a new transfer */
} nbf_transfer;

/* Start from {.timeout = ..., .last_progress = now}. The caller may read every field. */
typedef struct {
    uint64_t timeout; /* without progress; 0 is none */
    uint64_t last_progress;
    uint64_t datagrams[NBF_DATAGRAM_VERDICTS];
    uint64_t turned_away; /* packets for which there was no room */
    nbf_transfer transfers[NBF_MAX_TRANSFERS];
} nbf_receiver;

/* A packet that the caller must keep. */
typedef struct {
    nbf_transfer *transfer;
    uint64_t slot;
    const uint8_t *packet; /* points into the datagram */
} nbf_arrival;

typedef enum {
    NBF_RECEIVER_WAITING,
    NBF_RECEIVER_TIMED_OUT,
    NBF_RECEIVER_SENDERS_ENDED, /* and what they sent cannot complete any transfer */
} nbf_receiver_outlook;

/* Returns true, and fills arrival, if the datagram brings a packet of use. */
bool nbf_receiver_push(nbf_receiver *receiver, const uint8_t *bytes, size_t size, uint64_t now,
                       nbf_arrival *arrival);

nbf_receiver_outlook nbf_receiver_look(const nbf_receiver *receiver, uint64_t now);

/* A stalled transfer that should make room for newcomers, or NULL. */
nbf_transfer *nbf_receiver_stalled(nbf_receiver *receiver, uint64_t now);

/* Frees a transfer's ledger and its place in the table. */
void nbf_transfer_forget(nbf_transfer *transfer);

#endif
