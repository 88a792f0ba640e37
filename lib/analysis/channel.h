/* Seeded models of a lossy channel. The same model and seed give the nth datagram the same
 * fate on every platform. One thread at a time. */
#ifndef NBF_ANALYSIS_CHANNEL_H
#define NBF_ANALYSIS_CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/field/random.h"

typedef struct {
    double loss; /* the chance, from 0 to 1, that each datagram is lost */
} nbf_channel_model;

typedef struct {
    nbf_channel_model model;
    nbf_random random;
} nbf_channel;

void nbf_channel_init(nbf_channel *channel, const nbf_channel_model *model, uint64_t seed);

/* Decides the fate of the next datagram. */
bool nbf_channel_loses(nbf_channel *channel);

#endif
