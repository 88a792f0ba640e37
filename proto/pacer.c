#include "proto/pacer.h"

#include "proto/numbers.h"

/* A timer that fires this late costs no rate. It also bounds the burst after a pause. */
#define CATCH_UP (4 * NBF_MILLISECOND)

/* So much of a longer stall is made up gently, with gaps that are shorter by one part in HASTE. */
#define MAX_OWED (50 * NBF_MILLISECOND)
enum {
    HASTE = 20
};

void nbf_pacer_spend(nbf_pacer *pacer, size_t size, uint64_t now)
{
    if (!pacer->rate)
        return;
    if (!pacer->due) {
        pacer->due = now;
    } else if (pacer->due + CATCH_UP < now) {
        pacer->owed = nbf_least(MAX_OWED, pacer->owed + (now - CATCH_UP - pacer->due));
        pacer->due = now - CATCH_UP;
    }
    uint64_t gap = nbf_divide_up(8 * NBF_SECOND * size, pacer->rate);
    uint64_t repaid = nbf_least(pacer->owed, gap / HASTE);
    pacer->owed -= repaid;
    pacer->due += gap - repaid;
}
