/* The segments of one pipe, gathered in memory and handed on in order. Each is first *gathered*,
 * then *checked*, and last *released* once the caller has written it. One thread at a time, but
 * for the functions on a segment, which say when another may call them. */
#ifndef NBF_PROTO_REASSEMBLY_H
#define NBF_PROTO_REASSEMBLY_H

#include "proto/bundle.h"
#include "proto/solver.h"

/* The most segments that can wait for a slow reader. */
#define NBF_MAX_SEGMENTS 4096

typedef struct {
    nbf_layout layout;
    nbf_ledger *ledger; /* NULL once checked */
    uint8_t *slots;     /* the ledger's; the contents come first */
    size_t size;        /* of slots */
    uint64_t offset;    /* of the contents in the pipe; this and the footer are set by verifying */
    nbf_footer footer;
    nbf_holding holding; /* for the caller, with room for its ids */
} nbf_held_segment;

/* Start from {.allowance = ...}. The caller may read every field. */
typedef struct {
    nbf_allowance *allowance;
    uint64_t released, checked; /* counts of segments */
    uint64_t heard;             /* one more than the highest segment of which a packet came */
    uint64_t checked_size;      /* of their contents */
    uint64_t starved;           /* one more than the first segment that lacked room, or 0 */
    bool whole;                 /* the last segment has been checked */
    nbf_progress totals;        /* repaired and overhead, over the checked segments */
    uint64_t packets;           /* their source packets */
    nbf_held_segment *segments[NBF_MAX_SEGMENTS];
} nbf_reassembly;

enum {
    NBF_SEGMENT_MISMATCH = NBF_LEDGER_NO_MEMORY - 1 /* the segment has another layout */
};

void nbf_reassembly_close(nbf_reassembly *pipe);

/* Copies a packet. number is the segment's, modulo 2^16, and the layout is valid. Returns a
 * negative value of a ledger's or from above, unless the packet is of use. */
int64_t nbf_reassembly_add(nbf_reassembly *pipe, uint16_t number, const nbf_layout *layout,
                           uint32_t block, uint32_t id, const uint8_t *packet);

/* The segment to be checked next, or NULL if nothing of it has come. */
nbf_held_segment *nbf_reassembly_gathering(const nbf_reassembly *pipe);

/* Counts that segment as checked, once it is verified. Returns false if its offset is not the
 * next. */
bool nbf_reassembly_check(nbf_reassembly *pipe);

/* The oldest checked segment, or NULL. It stays in place until it is released. */
const nbf_held_segment *nbf_reassembly_ready(const nbf_reassembly *pipe);
void nbf_reassembly_release(nbf_reassembly *pipe);

/* Solves the holding, which was taken from the ledger. Any thread, even while packets are added.
 * Returns 0 or an nbfec_error. Then settle, on the pipe's thread. */
int nbf_segment_solve(const nbf_held_segment *segment, nbf_solver *solver, nbf_solution *solution);
void nbf_segment_settle(nbf_held_segment *segment, const nbf_solver *solver, nbf_solution solution);

/* Whether the footer and the digests are right. Any thread, once no block is left. */
bool nbf_segment_verify(nbf_held_segment *segment);

#endif
