/* Shares a sender's memory out among its buffers. Any thread. */
#ifndef NBF_DAEMON_SENDING_BUFFERING_H
#define NBF_DAEMON_SENDING_BUFFERING_H

#include "proto/sender.h"

typedef struct {
    uint32_t stripe_rows; /* the most that the feed reads at once */
    uint32_t pass_rows;   /* that the spool makes from one reading of the source */
    uint32_t lead_rows;   /* how long before its first row a pass starts; at most pass_rows */
    bool spool_in_memory;
} nbf_buffering;

/* The spool holds this many passes. */
#define NBF_PASSES_HELD 2

/* The least memory with which the feed and the spool can supply this sender. */
uint64_t nbf_buffering_least(const nbf_sender *sender);

/* memory is at least that. */
nbf_buffering nbf_buffering_choose(const nbf_sender *sender, uint64_t memory);

#endif
