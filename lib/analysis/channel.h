/* Seeded models of a lossy channel. The same model and seed give the nth datagram the same
 * fate on every platform. One thread at a time. */
#ifndef NBF_ANALYSIS_CHANNEL_H
#define NBF_ANALYSIS_CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/field/random.h"

/* The chain of Gilbert and Elliott, as chances from 0 to 1. netem calls them p, r, 1-h and 1-k. */
typedef struct {
    double to_bad, to_good;
    double bad_loss, good_loss;
} nbf_gemodel;

/* Give at most one of loss, gemodel and trace. */
typedef struct {
    double loss; /* the share, from 0 to 1, of datagrams that are lost */
    /* The mean length of a run of losses, at least 1 and loss / (1 - loss); 0 for independent
     * losses. */
    double burst;
    uint32_t period; /* unless 0, every period-th datagram is lost too */
    nbf_gemodel gemodel;
    const uint8_t *trace; /* borrowed: 1 for each lost datagram, else 0. It repeats. */
    uint32_t trace_length;
} nbf_channel_model;

typedef struct {
    nbf_channel_model model;
    nbf_gemodel chain; /* all zero unless losses depend on a state */
    nbf_random random;
    uint64_t count; /* of datagrams so far */
    uint32_t trace_position;
    bool bad;
} nbf_channel;

/* One draw, which is true with that chance. */
bool nbf_happens(nbf_random *random, double chance);

/* Begins in the good state, and at the start of the period and of the trace. */
void nbf_channel_init(nbf_channel *channel, const nbf_channel_model *model, uint64_t seed);

/* Moves a new channel to a random moment of a long run. */
void nbf_channel_settle(nbf_channel *channel);

/* Decides the fate of the next datagram. */
bool nbf_channel_loses(nbf_channel *channel);

/* The share of datagrams that settled channels lose. It reads the whole trace. */
double nbf_channel_mean_loss(const nbf_channel_model *model);

#endif
