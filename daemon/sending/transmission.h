/* One run of a sender: it moves datagrams from the state machine to the socket, on time, and
 * reports from the socket to the roll. */
#ifndef NBF_DAEMON_SENDING_TRANSMISSION_H
#define NBF_DAEMON_SENDING_TRANSMISSION_H

#include "daemon/net/udp.h"
#include "daemon/sending/feed.h"
#include "daemon/sending/input.h"
#include "proto/roll.h"

typedef struct {
    nbf_address destination;
    nbf_socket_options socket;
    nbf_sender sender; /* as it starts */

    nbf_source *source; /* NULL for a pipe */
    nbf_buffering buffering;
    uint32_t receivers;  /* to wait for, or 0 */
    uint32_t least_rows; /* to send even if they report sooner */

    nbf_segmenter_options pipe;
    uint64_t pipe_size; /* 0 if unknown */
} nbf_sending_plan;

typedef struct {
    char name[NBF_MAX_RECEIVER_NAME + 1];
    nbf_address address;
    uint64_t elapsed;
} nbf_recipient;

/* For daemon/sending/messages.h to read. */
typedef struct {
    const nbf_sending_plan *plan;
    nbf_loop loop;
    uv_timer_t timer;
    nbf_udp *udp;
    bool flushed; /* its outbox is empty */
    nbf_sender sender;
    nbf_feed *feed;
    nbf_input *input;
    const nbf_segment *segment; /* being sent */
    nbf_roll roll;
    nbf_recipient *recipients; /* in the order of the roll */
    uint64_t started, finished;
} nbf_transmission;

/* Runs a loop until the end, tells the user, and returns the exit status. */
int nbf_transmit(const nbf_sending_plan *plan);

#endif
