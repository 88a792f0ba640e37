/* The roll of receivers that have reported a transfer complete. It answers each report, and says
 * when a sender may pause or leave. The caller supplies the time. One thread at a time. */
#ifndef NBF_PROTO_ROLL_H
#define NBF_PROTO_ROLL_H

#include "proto/cipher.h"

#define NBF_MAX_RECEIVERS 10000  /* to wait for */
#define NBF_EXTRA_RECEIVERS 1000 /* listed beyond those; any more are only thanked */

typedef struct {
    uint64_t id, until, sequence;
} nbf_finisher;

/* The caller may read every field. */
typedef struct {
    nbf_cipher *cipher;
    uint32_t wanted, count;
    uint64_t *ids;                  /* in order of arrival */
    uint64_t filled, last_reported; /* times */
    nbf_finisher *finishers;        /* receivers that have enough packets; room for wanted */
    uint64_t pause_until;           /* so many need nothing more that sending can wait */
} nbf_roll;

typedef enum {
    NBF_REPORT_NONE,     /* the datagram reports no delivery of this transfer */
    NBF_REPORT_NEW,      /* its receiver is now the last on the roll */
    NBF_REPORT_UNLISTED, /* its receiver was on the roll already, or there is no room */
} nbf_report_kind;

typedef struct {
    uint64_t receiver;
    char name[NBF_MAX_RECEIVER_NAME + 1]; /* any bytes, up to the first zero */
    uint8_t thanks[NBF_MAX_OVERHEAD];     /* to send back */
    size_t thanks_size;
} nbf_heard;

/* wanted is 1 to NBF_MAX_RECEIVERS. Borrows the cipher. Returns false if memory runs out. */
bool nbf_roll_open(nbf_roll *roll, uint32_t wanted, nbf_cipher *cipher);

/* Accepts a roll that is all zeros. */
void nbf_roll_close(nbf_roll *roll);

/* Fills heard if the datagram is a report on the transfer. */
nbf_report_kind nbf_roll_push(nbf_roll *roll, uint64_t transfer, const uint8_t *bytes, size_t size,
                              uint64_t now, nbf_heard *heard);

bool nbf_roll_filled(const nbf_roll *roll);

/* Once it is filled: until when to stay, for receivers whose thanks were lost. */
uint64_t nbf_roll_leave_time(const nbf_roll *roll);

#endif
