/* The receiver of transfers: it sorts datagrams by transfer, admits as many transfers as its
 * memory allows, and says when to give one up. The caller supplies the time, and keeps the packets
 * of files. One thread at a time. */
#ifndef NBF_PROTO_RECEIVER_H
#define NBF_PROTO_RECEIVER_H

#include "proto/cipher.h"
#include "proto/reassembly.h"
#include "proto/roster.h"
#include "proto/window.h"

#define NBF_MAX_TRANSFERS 64
#define NBF_ESTABLISHED 8 /* packets */

/* A transfer that has failed beyond repair is ignored until this time. */
#define NBF_GIVEN_UP (NBF_NEVER - 1)

/* The allowance covers two batches for the caller, with this much beside each packet. */
#define NBF_MIN_BATCH 128
#define NBF_BATCH_OVERHEAD 48

/* While its place in the table is free, it has neither ledger nor pipe. */
typedef struct {
    uint64_t id;
    nbf_layout layout;    /* of files, or of a pipe's latest segment */
    nbf_ledger *ledger;   /* of files */
    nbf_reassembly *pipe; /* of a pipe */
    size_t batch;         /* the packets that each of the caller's batches may hold */
    uint64_t buffers;     /* what the allowance has set aside for the caller */
    uint64_t solver;      /* what solving it takes */
    nbf_window window;
    uint64_t heard; /* packets, with those from before it was admitted */
    uint64_t started, last_progress;
    uint64_t last_needed; /* when a pipe last got a packet of the segment that it waits for */
    bool ended;           /* its sender said so */
    bool wants_reports;
    bool working;  /* the caller's: set while it has work in hand, which counts as progress */
    void *context; /* the caller's; NULL in a new transfer */
} nbf_transfer;

/* Set the first five fields, leave the rest zero, and do not move it. The caller may read every
 * field. */
typedef struct {
    nbf_cipher *cipher; /* borrowed */
    uint64_t timeout;   /* without progress; 0 is none */
    uint64_t max_size;  /* of a bundle of files; 0 is none */
    nbf_allowance allowance;
    uint64_t last_progress;

    /* The caller's, or NULL. A push calls it to close a stray transfer that is in another's way. */
    void (*evict)(void *context, nbf_transfer *transfer, uint64_t now);
    void *context;

    bool full; /* the caller's: set to admit no more */
    uint64_t datagrams[NBF_DATAGRAM_VERDICTS];
    uint64_t turned_away;   /* packets for which there was no room */
    uint64_t crowded_until; /* stalled transfers must make room */
    uint64_t solver;        /* set aside for one solver, which all transfers share */
    size_t latest;
    nbf_transfer transfers[NBF_MAX_TRANSFERS];
    nbf_roster delivered, failed; /* apart, so that junk cannot crowd out the first */
    nbf_sighting sightings[NBF_SIGHTINGS];
} nbf_receiver;

typedef enum {
    NBF_NOT_REFUSED,
    NBF_REFUSED_SIZE,   /* needed is above max_size */
    NBF_REFUSED_MEMORY, /* the whole allowance is too small, and needed would do */
} nbf_refusal;

/* What came of a datagram. */
typedef struct {
    bool good; /* if not, the rest means nothing */
    nbf_datagram datagram;
    nbf_transfer *transfer; /* NULL unless it is being followed */
    uint64_t slot;          /* in which to keep a packet of files */
    const uint8_t *packet;  /* lent, as long as the datagram and until the next push */
    nbf_refusal refusal;    /* told once for a transfer */
    uint64_t needed;
} nbf_arrival;

typedef enum {
    NBF_TRANSFER_GOING,
    NBF_TRANSFER_ENDED,   /* what its sender sent cannot complete it */
    NBF_TRANSFER_GAP,     /* a pipe's sender has moved on from a segment that is incomplete */
    NBF_TRANSFER_STALLED, /* it should make room, and may come back */
} nbf_outlook;

/* Fills arrival. Returns true if the datagram brings a packet of use. */
bool nbf_receiver_push(nbf_receiver *receiver, const uint8_t *bytes, size_t size, uint64_t now,
                       nbf_arrival *arrival);

bool nbf_receiver_timed_out(const nbf_receiver *receiver, uint64_t now);

/* Whether a transfer is under way. */
bool nbf_receiver_hopeful(const nbf_receiver *receiver, uint64_t now);

nbf_outlook nbf_receiver_look(const nbf_receiver *receiver, const nbf_transfer *transfer,
                              uint64_t now);

/* Frees a transfer, and ignores its datagrams until then: 0, a time, NBF_GIVEN_UP, or
 * NBF_NEVER once it is delivered. */
void nbf_receiver_close(nbf_receiver *receiver, nbf_transfer *transfer, uint64_t now,
                        uint64_t until);

static inline bool nbf_transfer_open(const nbf_transfer *transfer)
{
    return transfer->ledger || transfer->pipe;
}

/* Whether it is more than one stray datagram. */
static inline bool nbf_transfer_confirmed(const nbf_transfer *transfer)
{
    return transfer->window.received > 1;
}

/* Whether it is worth a file on disk, and a place that no newcomer can take. */
static inline bool nbf_transfer_established(const nbf_transfer *transfer)
{
    return transfer->heard >= NBF_ESTABLISHED || (transfer->pipe && transfer->pipe->checked);
}

#endif
