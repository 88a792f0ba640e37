/* Tells senders that their transfers have been delivered. Nothing that goes wrong here fails a
 * delivery. The loop's thread only. */
#ifndef NBF_DAEMON_RECEIVING_REPORTER_H
#define NBF_DAEMON_RECEIVING_REPORTER_H

#include "daemon/net/udp.h"
#include "proto/cipher.h"
#include "proto/completion.h"

/* Past this many, the oldest delivery is no longer reported. */
#define NBF_MAX_REPORTS 64

typedef struct {
    nbf_completion completion;
    nbf_address sender;
    bool warned;
} nbf_report;

typedef struct {
    nbf_loop *loop;
    nbf_cipher *cipher;
    nbf_udp *listening; /* NULL for a group's socket, which could get no thanks */
    nbf_udp *own[2];    /* used instead: for IPv4, and IPv6 */
    uv_timer_t timer;
    uint64_t id, sequence;
    char name[NBF_MAX_RECEIVER_NAME + 1];
    uint64_t count; /* of deliveries */
    nbf_report reports[NBF_MAX_REPORTS];
} nbf_reporter;

/* Borrows the loop, the cipher, and the listening socket if that is for unicast. */
void nbf_reporter_open(nbf_reporter *reporter, nbf_loop *loop, nbf_cipher *cipher,
                       nbf_udp *listening);

/* Only once the loop has run. Accepts zeros. */
void nbf_reporter_close(nbf_reporter *reporter);

void nbf_reporter_add(nbf_reporter *reporter, uint64_t transfer, const nbf_address *sender);

/* Says once that a transfer has enough packets, so that its sender may pause. */
void nbf_reporter_finishing(nbf_reporter *reporter, uint64_t transfer, const nbf_address *sender);

/* Give it each good datagram of a transfer that is not being followed. */
void nbf_reporter_hear(nbf_reporter *reporter, const nbf_datagram *datagram, uint64_t now);

/* Whether a round of reports is under way. */
bool nbf_reporter_busy(const nbf_reporter *reporter);

#endif
