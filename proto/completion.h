/* When a receiver reports that it has a whole transfer. The caller supplies the time, and sends
 * the reports. One thread at a time.
 *
 * Reports come in rounds. Their times are random, so that receivers which finish together do not
 * all answer at once. */
#ifndef NBF_PROTO_COMPLETION_H
#define NBF_PROTO_COMPLETION_H

#include "lib/field/random.h"
#include "proto/datagram.h"
#include "proto/numbers.h"

#define NBF_REPORT_ROUND (2 * NBF_SECOND)
#define NBF_REPORT_REST (10 * NBF_SECOND)              /* the least time between two rounds */
#define NBF_FINISHING_INTERVAL (200 * NBF_MILLISECOND) /* between reports that say so */
#define NBF_FIRST_FINISHING_COPIES 4 /* since the sender goes on if all are lost */

/* The caller may read every field. */
typedef struct {
    uint64_t transfer, receiver;
    uint64_t due; /* of the next report, or NBF_NEVER */
    uint64_t round_end;
    bool settled; /* by thanks, or by the sender's end */
    nbf_random random;
} nbf_completion;

/* Begins the first round. receiver is random, and seeds the times. */
void nbf_completion_init(nbf_completion *completion, uint64_t transfer, uint64_t receiver,
                         uint64_t now);

/* Whether to send a report now. */
bool nbf_completion_take(nbf_completion *completion, uint64_t now);

/* Takes any good datagram. A sender that still asks after a rest gets another round. */
void nbf_completion_hear(nbf_completion *completion, const nbf_datagram *datagram, uint64_t now);

#endif
