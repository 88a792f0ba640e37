#include "proto/pacer.h"

#include "proto/numbers.h"

/* A timer that fires this late costs no rate. It also bounds the burst after a pause. */
#define CATCH_UP (4 * NBF_MILLISECOND)

void nbf_pacer_spend(nbf_pacer *pacer, size_t size, uint64_t now)
{
    if (!pacer->rate)
        return;
    if (!pacer->due)
        pacer->due = now;
    else if (pacer->due + CATCH_UP < now)
        pacer->due = now - CATCH_UP;
    pacer->due += nbf_divide_up(8 * NBF_SECOND * size, pacer->rate);
}
