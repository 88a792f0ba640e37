/* Seeded models of a lossy channel. The same model and seed give the nth datagram the same
 * fate on every platform. One thread at a time. */
#ifndef NBF_ANALYSIS_CHANNEL_H
#define NBF_ANALYSIS_CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/field/random.h"

typedef struct {
    double loss;     /* the share, from 0 to 1, of datagrams that are lost */
    double burst;    /* the mean length of a run of losses; 0 for independent losses */
    uint32_t period; /* unless 0, every period-th datagram is lost too */
} nbf_channel_model;

typedef struct {
    nbf_channel_model model;
    nbf_random random;
    uint64_t count; /* of datagrams so far */
    bool in_burst;
} nbf_channel;

void nbf_channel_init(nbf_channel *channel, const nbf_channel_model *model, uint64_t seed);

/* Decides the fate of the next datagram. */
bool nbf_channel_loses(nbf_channel *channel);

#endif
