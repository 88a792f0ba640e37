/* A token bucket, kept as the time at which the next datagram is due. One thread at a time. */
#ifndef NBF_PROTO_PACER_H
#define NBF_PROTO_PACER_H

#include <stddef.h>
#include <stdint.h>

/* Start from {.rate = ...}. */
typedef struct {
    uint64_t rate; /* bits a second; 0 is unpaced */
    uint64_t due;  /* the next datagram may leave from this time on */
    uint64_t owed; /* time lost in stalls, still to be made up */
} nbf_pacer;

/* Accounts for size bytes that leave now. */
void nbf_pacer_spend(nbf_pacer *pacer, size_t size, uint64_t now);

#endif
