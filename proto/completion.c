#include "proto/completion.h"

#define FIRST_SPREAD (50 * NBF_MILLISECOND)
#define LEAST_GAP (50 * NBF_MILLISECOND)
#define GAP_SPREAD (100 * NBF_MILLISECOND)

static void begin_round(nbf_completion *completion, uint64_t now)
{
    completion->due = now + nbf_random_below(&completion->random, FIRST_SPREAD);
    completion->round_end = now + NBF_REPORT_ROUND;
}

void nbf_completion_init(nbf_completion *completion, uint64_t transfer, uint64_t receiver,
                         uint64_t now)
{
    *completion = (nbf_completion){
        .transfer = transfer, .receiver = receiver, .random = {transfer ^ receiver}};
    begin_round(completion, now);
}

bool nbf_completion_take(nbf_completion *completion, uint64_t now)
{
    if (now < completion->due)
        return false;
    uint64_t next = now + LEAST_GAP + nbf_random_below(&completion->random, GAP_SPREAD);
    completion->due = next < completion->round_end ? next : NBF_NEVER;
    return true;
}

void nbf_completion_hear(nbf_completion *completion, const nbf_datagram *datagram, uint64_t now)
{
    if (datagram->transfer != completion->transfer || completion->settled)
        return;
    if (datagram->type == NBF_TYPE_END ||
        (datagram->type == NBF_TYPE_THANKS && datagram->receiver == completion->receiver)) {
        completion->settled = true;
        completion->due = NBF_NEVER;
    } else if (datagram->wants_reports && now >= completion->round_end + NBF_REPORT_REST) {
        begin_round(completion, now);
    }
}
