#include "daemon/receiving/setbacks.h"

#include "daemon/support/report.h"
#include "proto/numbers.h"

enum {
    MENTIONS_AT_ONCE = 100,
    LARGE = 1024 /* packets */
};
#define MENTION_INTERVAL NBF_SECOND
#define FLOOD_TIME (60 * NBF_SECOND)
#define SETTLING_TIME (100 * NBF_MILLISECOND)

bool nbf_setbacks_mention(nbf_setbacks *setbacks, uint64_t heard, uint64_t now)
{
    if (heard >= LARGE)
        return true;
    uint64_t repaid = nbf_most(setbacks->repaid, now) + MENTION_INTERVAL;
    if (repaid <= now + MENTIONS_AT_ONCE * MENTION_INTERVAL) {
        setbacks->repaid = repaid;
        return true;
    }
    if (now >= setbacks->flooded_until)
        nbf_warn("a flood of transfers that come to nothing: small ones go unreported unless they "
                 "are delivered (--key keeps strangers out)");
    setbacks->flooded_until = now + FLOOD_TIME;
    setbacks->small = NBF_EXIT_DONE;
    return false;
}

void nbf_setbacks_refund(nbf_setbacks *setbacks)
{
    setbacks->repaid -= nbf_least(setbacks->repaid, MENTION_INTERVAL);
}

void nbf_setbacks_note(nbf_setbacks *setbacks, int status, uint64_t heard, uint64_t now)
{
    if (heard < LARGE && now < setbacks->flooded_until)
        return;
    int *earned = heard < LARGE ? &setbacks->small : &setbacks->large;
    if (*earned != NBF_EXIT_FAILED)
        *earned = status;
    if (heard < LARGE)
        setbacks->latest = now;
}

int nbf_setbacks_status(const nbf_setbacks *setbacks)
{
    return setbacks->small == NBF_EXIT_FAILED || !setbacks->large ? setbacks->small
                                                                  : setbacks->large;
}

bool nbf_setbacks_settled(const nbf_setbacks *setbacks, uint64_t now)
{
    return nbf_setbacks_status(setbacks) && now >= setbacks->latest + SETTLING_TIME;
}
