/* Runs a link: both its directions, on one loop. */
#ifndef NBF_DAEMON_RELAYING_RELAY_H
#define NBF_DAEMON_RELAYING_RELAY_H

#include "daemon/net/ends.h"
#include "daemon/relaying/recorder.h"

enum {
    NBF_FORWARD,
    NBF_RETURN,
    NBF_DIRECTIONS
};

typedef struct {
    nbf_ends ends; /* settled */
    nbf_impairment_model models[NBF_DIRECTIONS];
    nbf_recorder recorders[NBF_DIRECTIONS]; /* open, and not begun */
    uint64_t seed;
    uint64_t memory; /* for each direction */
    uint32_t clients;
    uint64_t idle;
    bool follows_port; /* from which the destination first answers a client */
} nbf_relay_plan;

/* Relays until a signal comes, and tells the user all. The caller closes the recorders. Returns
 * the exit status. */
int nbf_relay_run(nbf_relay_plan *plan);

#endif
