/* A stream's sender and receiver, joined by a simulated link in virtual time. It checks each
 * datagram that comes out: its bytes, that it comes once, in order and within the budget. */
#ifndef NBF_TESTS_STREAM_RIG_H
#define NBF_TESTS_STREAM_RIG_H

#include <nbfec/stream.h>

#include "lib/analysis/channel.h"
#include "proto/numbers.h"
#include "tests/unit/testing.h"

#define MS NBF_MILLISECOND

typedef struct {
    uint32_t size;
    uint64_t pushed, arrived, delivered; /* times; 0 is never */
} record;

typedef struct flight {
    struct flight *next;
    uint64_t arrival;
    record *source; /* NULL for repair */
    size_t size;
    uint8_t bytes[];
} flight;

typedef struct {
    nbfec_stream_sender *sender;
    nbfec_stream_receiver *receiver;
    const nbfec_stream_receiver_counts *counts;
    nbfec_stream_options options;

    /* A test may change these at any time. */
    nbf_channel channel;
    uint64_t jitter;
    bool twice;      /* the link duplicates each datagram */
    uint64_t budget; /* the longest hold to allow */

    uint64_t now;
    nbf_random random;
    flight *flights;
    record *records;
    uint32_t pushed, taken, delivered, expected; /* expected: the first that may come out next */
    uint32_t overtakers;
    uint64_t longest_hold, last_repair, repair_run, longest_repair_run;
} rig;

/* Datagrams of at least 4 bytes tell their number. Shorter ones must not be lost or reordered. */
void rig_open(rig *r, nbf_channel_model model, nbfec_stream_options options);
void rig_close(rig *r);
void rig_lose(rig *r, double loss);
void rig_restart_sender(rig *r);
void rig_restart_receiver(rig *r);

void rig_push(rig *r, uint32_t size);
void rig_wait(rig *r, uint64_t time);
void rig_stream(rig *r, uint32_t count, uint32_t size, uint64_t interval);

/* Lets all finish, checks that all which arrived in time came out, and returns how many did not. */
uint32_t rig_settle(rig *r);

#endif
