/* Tells what a link has done with its datagrams. The loop's thread only. */
#ifndef NBF_DAEMON_RELAYING_TALLY_H
#define NBF_DAEMON_RELAYING_TALLY_H

#include "lib/analysis/impairment.h"

/* Of one direction. docs/events.md defines each. */
typedef struct {
    nbf_impairment_counts model;
    uint64_t forwarded, held;
    uint64_t overload, turned_away, unsent, overflow;
} nbf_direction_tally;

typedef struct {
    nbf_direction_tally forward, back;
    uint64_t clients, foreign;
} nbf_link_tally;

void nbf_link_tally_progress(const nbf_link_tally *tally, uint64_t elapsed);
void nbf_link_tally_summary(const nbf_link_tally *tally);

#endif
