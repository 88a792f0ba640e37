#include "lib/analysis/impairment.h"

#include <stdlib.h>

#include "lib/support/bits.h"

/* In microseconds: longer than the usual gap between voice packets, so that those reorder too. */
enum {
    LATENESS = 25000
};

enum stream {
    JITTER = 1,
    REORDER,
    DUPLICATE,
    CORRUPT,
    OTHER_DIRECTION
};

/* Mixed twice, so that neighbouring seeds share no stream. */
static nbf_random stream_of(uint64_t seed, enum stream stream)
{
    nbf_random mixer = {nbf_random_next(&(nbf_random){seed}) + stream};
    return (nbf_random){nbf_random_next(&mixer)};
}

uint64_t nbf_impairment_other_seed(uint64_t seed)
{
    return stream_of(seed, OTHER_DIRECTION).state;
}

bool nbf_impairment_init(nbf_impairment *impairment, const nbf_impairment_model *model,
                         uint64_t seed)
{
    *impairment = (nbf_impairment){
        .model = *model,
        .jitter = stream_of(seed, JITTER),
        .reorder = stream_of(seed, REORDER),
        .duplicate = stream_of(seed, DUPLICATE),
        .corrupt = stream_of(seed, CORRUPT),
        .exits = model->rate ? calloc(model->queue, sizeof(uint64_t)) : NULL,
    };
    nbf_channel_init(&impairment->channel, &model->channel, seed);
    return !model->rate || impairment->exits;
}

void nbf_impairment_release(nbf_impairment *impairment)
{
    free(impairment->exits);
}

static uint64_t draw_delay(nbf_impairment *impairment)
{
    const nbf_impairment_model *model = &impairment->model;
    uint64_t delay = model->delay;
    if (model->jitter) {
        delay += nbf_random_next(&impairment->jitter) % (2 * model->jitter + 1);
        delay -= NBF_MIN(delay, model->jitter);
    }
    return (delay + NBF_MICROSECOND / 2) / NBF_MICROSECOND;
}

/* Adds to what a record says of this datagram. */
static nbf_alteration draw_alteration(nbf_impairment *impairment, uint32_t bits, bool reordered)
{
    const nbf_impairment_model *model = &impairment->model;
    nbf_alteration drawn = {0};
    if (model->replay)
        drawn = model->replay[impairment->channel.trace_position];
    uint64_t delay = draw_delay(impairment);
    if (reordered)
        delay = model->delay ? 0 : delay + LATENESS;
    drawn.delay += delay;
    drawn.duplicated |= nbf_happens(&impairment->duplicate, model->duplicate);
    uint32_t bit = nbf_random_below(&impairment->corrupt, bits);
    if (nbf_happens(&impairment->corrupt, model->corrupt) && !drawn.corrupted) {
        drawn.corrupted = true;
        drawn.bit = bit;
    }
    drawn.corrupted &= bits > 0;
    drawn.bit = drawn.corrupted ? drawn.bit % bits : 0;
    return drawn;
}

static bool is_out(const nbf_outage *outage, uint64_t now)
{
    if (now < outage->start)
        return false;
    uint64_t since = now - outage->start;
    return (outage->every ? since % outage->every : since) < outage->length;
}

/* Returns false if the queue is full. */
static bool enqueue(nbf_impairment *impairment, size_t size, uint64_t now, uint64_t *wait)
{
    const nbf_impairment_model *model = &impairment->model;
    for (; impairment->queued && impairment->exits[impairment->first] <= now; impairment->queued--)
        impairment->first = (impairment->first + 1) % model->queue;
    if (impairment->queued == model->queue)
        return false;
    uint64_t work = (size + model->header_size) * UINT64_C(8000000000) + impairment->remainder;
    impairment->busy_until = NBF_MAX(impairment->busy_until, now) + work / model->rate;
    impairment->remainder = work % model->rate;
    impairment->exits[(impairment->first + impairment->queued++) % model->queue] =
        impairment->busy_until;
    *wait = impairment->busy_until - now;
    return true;
}

static void count(nbf_impairment *impairment, const nbf_fate *fate, bool reordered)
{
    nbf_impairment_counts *counts = &impairment->counts;
    bool passed = fate->verdict == NBF_PASSED;
    counts->received++;
    counts->verdicts[fate->verdict]++;
    impairment->burst = passed ? 0 : impairment->burst + 1;
    counts->bursts += impairment->burst == 1;
    counts->longest_burst = NBF_MAX(counts->longest_burst, impairment->burst);
    counts->reordered += passed && reordered;
    counts->duplicated += fate->alteration.duplicated;
    counts->corrupted += fate->alteration.corrupted;
}

nbf_fate nbf_impairment_apply(nbf_impairment *impairment, uint8_t *bytes, size_t size, uint64_t now)
{
    const nbf_impairment_model *model = &impairment->model;
    bool reordered = nbf_happens(&impairment->reorder, model->reorder);
    nbf_alteration drawn = draw_alteration(impairment, 8 * (uint32_t)size, reordered);
    nbf_fate fate = {0};
    if (nbf_channel_loses(&impairment->channel))
        fate.verdict = NBF_DROPPED_BY_CHANNEL;
    else if (is_out(&model->outage, now))
        fate.verdict = NBF_DROPPED_BY_OUTAGE;
    else if (model->rate && !enqueue(impairment, size, now, &fate.wait))
        fate.verdict = NBF_DROPPED_BY_QUEUE;
    else
        fate.alteration = drawn;
    if (fate.alteration.corrupted)
        bytes[drawn.bit / 8] ^= (uint8_t)(0x80 >> drawn.bit % 8);
    count(impairment, &fate, reordered);
    return fate;
}
