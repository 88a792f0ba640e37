#include "proto/redundancy.h"

#include <math.h>

#define ALLOWED_FAILURE 1e-6
#define ALLOWED_STREAM_LOSS 1e-5

/* Past this many spare packets, the chance of failure is too small to matter. */
enum {
    SPARES_COUNTED = 64
};

/* Upper bounds on the overhead: for the fountain profile, from the table in docs/code.md. The
 * paper profile's has a long tail, so for that this is only a generous estimate. */
static uint32_t packets_needed(nbfec_profile profile, uint32_t source_packets, double loss)
{
    if (profile == NBFEC_PROFILE_PAPER && loss > 0)
        return source_packets + source_packets / 2 + 48;
    if (loss <= 0.3)
        return source_packets;
    return source_packets + source_packets * (loss <= 0.5 ? 1 : 8) / 100 + 2;
}

/* Sums over the binomial count of packets that arrive. A block fails with fewer than needed,
 * and each one from there on halves its chance of failing at least so many times. */
static double failure_chance(uint32_t sent, uint32_t needed, double loss, int halvings)
{
    double odds = (1 - loss) / loss, log_chance = sent * log(loss), sum = 0;
    for (uint32_t arrived = 0; arrived <= sent && arrived < needed + SPARES_COUNTED; arrived++) {
        int spares = arrived < needed ? 0 : (int)(arrived - needed) + 1;
        sum += ldexp(exp(log_chance), -spares * halvings);
        log_chance += log(odds * (sent - arrived) / (arrived + 1));
    }
    return sum;
}

static uint32_t fewest_to_send(uint32_t needed, double loss, int halvings, double allowed_failure)
{
    uint32_t low = needed, high = (uint32_t)(2 * (needed + SPARES_COUNTED) / (1 - loss));
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (failure_chance(middle, needed, loss, halvings) < allowed_failure)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

uint32_t nbf_packets_to_send(uint32_t needed, uint32_t blocks, double loss)
{
    /* Below this, not even the largest transfer loses a packet once in a million. */
    return loss < 1e-15 ? needed : fewest_to_send(needed, loss, 1, ALLOWED_FAILURE / blocks);
}

/* A datagram stays lost if it is lost itself, and the block's other packets then fail. The code
 * gains about eight halvings from a spare packet at these sizes, of which we count on four. */
uint32_t nbf_stream_packets_to_send(uint32_t source_packets, double loss)
{
    if (loss <= ALLOWED_STREAM_LOSS)
        return source_packets;
    uint32_t needed = packets_needed(NBFEC_PROFILE_FOUNTAIN, source_packets, loss);
    return 1 + fewest_to_send(needed, loss, 4, ALLOWED_STREAM_LOSS / loss);
}

uint32_t nbf_rows_to_send(const nbf_layout *layout, uint32_t bundles, double loss)
{
    return nbf_packets_to_send(packets_needed(layout->profile, layout->source_packets, loss),
                               layout->blocks * bundles, loss);
}
