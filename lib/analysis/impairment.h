/* Decides what one direction of a bad link does to each datagram. Each impairment has a random
 * stream of its own, and draws for every datagram, so the nth draw depends on the seed alone. Only
 * outages and the queue look at the time. Times are nanoseconds. One thread at a time. */
#ifndef NBF_ANALYSIS_IMPAIRMENT_H
#define NBF_ANALYSIS_IMPAIRMENT_H

#include <stddef.h>

#include "lib/analysis/channel.h"

#define NBF_MICROSECOND UINT64_C(1000)

/* It repeats unless every is 0. */
typedef struct {
    uint64_t start, length, every;
} nbf_outage;

/* What happens to a datagram that gets through. Zero is nothing. */
typedef struct {
    uint64_t delay; /* in whole microseconds, so that a record holds it exactly */
    uint32_t bit;   /* to flip, if corrupted; from the top bit of the first byte */
    bool corrupted, duplicated;
} nbf_alteration;

/* Zero impairs nothing. Chances are from 0 to 1. */
typedef struct {
    nbf_channel_model channel;
    const nbf_alteration *replay; /* borrowed: NULL, or one for each datagram of channel.trace */
    nbf_outage outage;
    uint64_t delay, jitter;
    double reorder; /* the chance to skip that delay or, if it is 0, to be 25 ms late */
    double duplicate, corrupt;
    uint64_t rate;        /* bits a second, or 0 for no limit */
    uint32_t queue;       /* with a rate, at least 1: how many datagrams may wait for it */
    uint32_t header_size; /* counts against the rate, with each datagram */
} nbf_impairment_model;

typedef enum {
    NBF_PASSED,
    NBF_DROPPED_BY_CHANNEL,
    NBF_DROPPED_BY_OUTAGE,
    NBF_DROPPED_BY_QUEUE,
    NBF_VERDICTS
} nbf_impairment_verdict;

/* All but the verdict is zero unless it passed. It is due after wait, and then the delay. */
typedef struct {
    nbf_impairment_verdict verdict;
    uint64_t wait; /* until its last bit has passed the rate limit */
    nbf_alteration alteration;
} nbf_fate;

typedef struct {
    uint64_t received, verdicts[NBF_VERDICTS];
    uint64_t bursts, longest_burst; /* runs of drops, by any cause */
    uint64_t reordered, duplicated, corrupted;
} nbf_impairment_counts;

typedef struct {
    nbf_impairment_model model;
    nbf_impairment_counts counts;
    nbf_channel channel;
    nbf_random jitter, reorder, duplicate, corrupt;
    uint64_t burst;
    uint64_t *exits; /* a ring of the times at which queued datagrams will have passed */
    uint32_t first, queued;
    uint64_t busy_until, remainder; /* the latter in 1/rate of a nanosecond */
} nbf_impairment;

/* Loses what an nbf_channel of this seed does. Returns false if memory runs out. */
bool nbf_impairment_init(nbf_impairment *impairment, const nbf_impairment_model *model,
                         uint64_t seed);
void nbf_impairment_release(nbf_impairment *impairment);

/* A seed for the other direction, with streams unrelated to this one's. */
uint64_t nbf_impairment_other_seed(uint64_t seed);

/* Takes the next datagram, of at most 65,535 bytes, and corrupts it in place if that is its fate.
 * now counts from the same moment as outages do, and never goes back. */
nbf_fate nbf_impairment_apply(nbf_impairment *impairment, uint8_t *bytes, size_t size,
                              uint64_t now);

#endif
