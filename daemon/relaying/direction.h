/* One direction of a link: it sends each datagram that its impairment lets pass, when that is due.
 * Times are those of uv_hrtime. The loop's thread only. */
#ifndef NBF_DAEMON_RELAYING_DIRECTION_H
#define NBF_DAEMON_RELAYING_DIRECTION_H

#include "daemon/loop/alarm.h"
#include "daemon/relaying/clients.h"
#include "daemon/relaying/recorder.h"
#include "lib/analysis/delay_line.h"

/* The caller sets up and releases the first group of fields. */
typedef struct {
    nbf_impairment impairment;
    nbf_recorder *recorder;
    nbf_delay_line line;
    nbf_alarm alarm;   /* must call nbf_direction_send */
    nbf_udp *listener; /* that replies leave by; NULL if datagrams leave by the clients' sockets */

    nbf_udp *unflushed;
    uint64_t committed;             /* to an outbox */
    uint64_t overload, turned_away; /* for lack of memory, and of room for the client */
} nbf_direction;

/* Decides a datagram's fate, and records it. elapsed counts from the link's first datagram. */
nbf_fate nbf_direction_judge(nbf_direction *direction, const nbf_incoming *datagram,
                             uint64_t elapsed);

/* Takes a datagram that has passed, from or for this client: NULL if it has no room. Call
 * nbf_direction_send after the last of a batch. */
void nbf_direction_carry(nbf_direction *direction, const nbf_incoming *datagram,
                         const nbf_fate *fate, nbf_client *client, uint64_t now);

/* Sends what is due. Call it also when a full socket has drained. */
void nbf_direction_send(nbf_direction *direction);

#endif
