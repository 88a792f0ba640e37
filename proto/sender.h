/* The sender of a transfer: which datagram leaves next, and when. The caller supplies the
 * packets and the time. One thread at a time.
 *
 * Row r is packet r of every block. Rows leave in order, each from a random block on. Whatever
 * the pattern of loss, a block then fares no worse than under independent loss at that rate. */
#ifndef NBF_PROTO_SENDER_H
#define NBF_PROTO_SENDER_H

#include <stdbool.h>

#include "lib/field/random.h"
#include "proto/cipher.h"
#include "proto/layout.h"
#include "proto/pacer.h"

#define NBF_ENDLESS UINT64_MAX /* rows */
#define NBF_SEQUENCES (UINT64_C(1) << 40)

/* Consecutive rows: all the packets of block 0, then those of block 1, and so on. A row's id is
 * its number modulo 2^32. */
typedef struct {
    uint64_t first_row;
    uint32_t rows;
    uint8_t *packets;
} nbf_stripe;

/* One segment of a pipe, coded. */
typedef struct {
    nbf_layout layout;
    nbf_stripe stripe;     /* all its rows */
    uint64_t offset, size; /* of its contents in the pipe */
    uint64_t least_time;   /* to spread it over, so that a brief outage takes only a part */
    bool last;
} nbf_segment;

typedef enum {
    NBF_SEND_ENOUGH,        /* files, with the rows that max_loss calls for */
    NBF_SEND_FOREVER,       /* files, until nbf_sender_stop */
    NBF_SEND_UNTIL_REPORTS, /* the same, and asking for reports */
    NBF_SEND_PIPE,          /* the segments given to nbf_sender_begin_segment */
} nbf_send_mode;

typedef struct {
    nbf_cipher *cipher;                /* borrowed */
    uint64_t transfer, first_sequence; /* from nbf_cipher_draw */
    nbf_layout layout;                 /* of the files */
    double max_loss;
    uint64_t rate;         /* bits a second; 0 is unpaced */
    uint32_t network_size; /* the IP and UDP headers, which count towards the rate */
    nbf_send_mode mode;
} nbf_sender_options;

/* The caller may read every field. */
typedef struct {
    nbf_sender_options options;
    uint64_t rows; /* to send in all, of the files or of the present segment */
    uint64_t row;  /* being sent */
    uint32_t column, first_block;
    uint32_t rows_enough; /* of the files, for max_loss */
    uint64_t segments;    /* begun */
    bool more;            /* segments are to come */
    uint32_t ends_left;
    uint64_t datagrams; /* sent so far */
    uint64_t bytes;     /* the same, with their network headers */
    nbf_pacer pacer;
    nbf_random random;
} nbf_sender;

void nbf_sender_init(nbf_sender *sender, const nbf_sender_options *options);

/* Writes the next datagram, of at most a packet and NBF_MAX_OVERHEAD, and returns its
 * size. Call it from pacer.due on, until done, but not while it wants a segment. While
 * row < rows, stripe must hold that row. */
size_t nbf_sender_next(nbf_sender *sender, const nbf_stripe *stripe, uint64_t now, uint8_t *bytes);

bool nbf_sender_wants_segment(const nbf_sender *sender);

/* Returns how long the segment will take to send. */
uint64_t nbf_sender_begin_segment(nbf_sender *sender, const nbf_segment *segment);

/* Goes on to the end datagrams: at once, or when it has sent least_rows. */
void nbf_sender_stop(nbf_sender *sender, uint64_t least_rows);

bool nbf_sender_done(const nbf_sender *sender);

#endif
