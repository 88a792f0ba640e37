/* What transfers that come to nothing may cost: lines in the log, and the exit status. A flood of
 * small ones soon costs neither. The loop's thread only. */
#ifndef NBF_DAEMON_RECEIVING_SETBACKS_H
#define NBF_DAEMON_RECEIVING_SETBACKS_H

#include <stdbool.h>
#include <stdint.h>

/* Start from {0}. */
typedef struct {
    int small, large; /* the exit status that transfers of each size have earned */
    uint64_t latest;  /* when a small one last did */
    uint64_t repaid;  /* when the allowance of mentions will be whole again */
    uint64_t flooded_until;
} nbf_setbacks;

/* Whether a transfer of which so many packets were heard may be told of. Warns as a flood starts.
 */
bool nbf_setbacks_mention(nbf_setbacks *setbacks, uint64_t heard, uint64_t now);

/* Gives back the mention of a transfer that was delivered. */
void nbf_setbacks_refund(nbf_setbacks *setbacks);

void nbf_setbacks_note(nbf_setbacks *setbacks, int status, uint64_t heard, uint64_t now);
int nbf_setbacks_status(const nbf_setbacks *setbacks);

/* Whether there was a setback, long enough ago not to be the start of a flood. */
bool nbf_setbacks_settled(const nbf_setbacks *setbacks, uint64_t now);

#endif
