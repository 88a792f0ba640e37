/* The sender of a transfer: which datagram leaves next, and when. The caller supplies the
 * packets and the time. One thread at a time.
 *
 * Row r is packet r of every block. Rows leave in order, each from a random block on. Whatever
 * the pattern of loss, a block then fares no worse than under independent loss at that rate. */
#ifndef NBF_PROTO_SENDER_H
#define NBF_PROTO_SENDER_H

#include <stdbool.h>

#include "lib/field/random.h"
#include "proto/layout.h"
#include "proto/pacer.h"

/* Consecutive rows: all the packets of block 0, then those of block 1, and so on. */
typedef struct {
    uint32_t first_row;
    uint32_t rows;
    uint8_t *packets;
} nbf_stripe;

typedef struct {
    uint64_t transfer; /* random */
    nbf_layout layout;
    double max_loss;
    uint64_t rate;         /* bits a second; 0 is unpaced */
    uint32_t network_size; /* the IP and UDP headers, which count towards the rate */
} nbf_sender_options;

/* The caller may read every field. */
typedef struct {
    nbf_sender_options options;
    uint32_t rows; /* to send in all */
    uint32_t row;  /* being sent */
    uint32_t column, first_block;
    uint32_t ends_left;
    uint64_t datagrams; /* sent so far */
    uint64_t bytes;     /* the same, with their network headers */
    nbf_pacer pacer;
    nbf_random random;
} nbf_sender;

void nbf_sender_init(nbf_sender *sender, const nbf_sender_options *options);

/* Writes the next datagram, of at most a packet and NBF_DATAGRAM_OVERHEAD, and returns its
 * size. Call it from pacer.due on, until done. While row < rows, stripe must hold that row. */
size_t nbf_sender_next(nbf_sender *sender, const nbf_stripe *stripe, uint64_t now, uint8_t *bytes);

bool nbf_sender_done(const nbf_sender *sender);

#endif
