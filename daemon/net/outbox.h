/* Gathers datagrams, and sends many to a system call. Runs of one size and destination go as one
 * UDP_SEGMENT message, until the system refuses that. One thread at a time. */
#ifndef NBF_DAEMON_NET_OUTBOX_H
#define NBF_DAEMON_NET_OUTBOX_H

#include "daemon/net/address.h"

typedef struct nbf_outbox nbf_outbox;

/* Borrows the socket. Returns NULL if memory runs out. */
nbf_outbox *nbf_outbox_new(int socket, bool offload);
nbf_outbox *nbf_outbox_new_small(int socket, bool offload);
void nbf_outbox_free(nbf_outbox *outbox);

/* Room for a datagram of up to size bytes, at most 65,535, or NULL until the outbox has been
 * emptied. Commit what was written there to have it sent. */
uint8_t *nbf_outbox_reserve(nbf_outbox *outbox, size_t size);
void nbf_outbox_commit(nbf_outbox *outbox, size_t size, const nbf_address *destination);

/* Has the datagram just committed leave from this address of ours, unless that is AF_UNSPEC. */
void nbf_outbox_set_source(nbf_outbox *outbox, const nbf_address *source);

bool nbf_outbox_is_empty(const nbf_outbox *outbox);

/* Sends in order, and adds to *sent. Returns 0 once the outbox is empty, or else the errno with
 * which the system refused the first datagram that is left. */
int nbf_outbox_send(nbf_outbox *outbox, uint64_t *sent);

/* Where that datagram was to go. */
const nbf_address *nbf_outbox_refused(const nbf_outbox *outbox);

/* Gives up on it, and on the rest of its message. Returns how many those are. */
unsigned nbf_outbox_skip(nbf_outbox *outbox);

#endif
