#include "proto/redundancy.h"

#include <math.h>

#define ALLOWED_FAILURE 1e-6

/* Past this many spare packets, the chance of failure is too small to matter. */
enum {
    SPARES_COUNTED = 64
};

/* Upper bounds on the overhead: for the fountain profile, from the table in docs/code.md. The
 * paper profile's has a long tail, so for that this is only a generous estimate. */
uint32_t nbf_packets_needed(nbfec_profile profile, uint32_t source_packets, double loss)
{
    if (profile == NBFEC_PROFILE_PAPER && loss > 0)
        return source_packets + source_packets / 2 + 48;
    if (loss <= 0.3)
        return source_packets;
    return source_packets + source_packets * (loss <= 0.5 ? 1 : 8) / 100 + 2;
}

/* Sums over the binomial count of packets that arrive. A block fails with fewer than needed,
 * and each one from there on at least halves its chance of failing. */
static double failure_chance(uint32_t sent, uint32_t needed, double loss)
{
    double odds = (1 - loss) / loss, log_chance = sent * log(loss), sum = 0;
    for (uint32_t arrived = 0; arrived <= sent && arrived < needed + SPARES_COUNTED; arrived++) {
        int halvings = arrived < needed ? 0 : (int)(arrived - needed) + 1;
        sum += ldexp(exp(log_chance), -halvings);
        log_chance += log(odds * (sent - arrived) / (arrived + 1));
    }
    return sum;
}

uint32_t nbf_packets_to_send(uint32_t needed, uint32_t blocks, double loss)
{
    /* Below this, not even the largest transfer loses a packet once in a million. */
    if (loss < 1e-15)
        return needed;
    uint32_t low = needed, high = (uint32_t)(2 * (needed + SPARES_COUNTED) / (1 - loss));
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (failure_chance(middle, needed, loss) * blocks < ALLOWED_FAILURE)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

uint32_t nbf_rows_to_send(const nbf_layout *layout, uint32_t bundles, double loss)
{
    return nbf_packets_to_send(nbf_packets_needed(layout->profile, layout->source_packets, loss),
                               layout->blocks * bundles, loss);
}
