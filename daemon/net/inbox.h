/* Reads datagrams from a socket, many to a system call, and splits what UDP_GRO has joined. One
 * thread at a time. */
#ifndef NBF_DAEMON_NET_INBOX_H
#define NBF_DAEMON_NET_INBOX_H

#include "daemon/net/address.h"

#define NBF_MAX_INBOX_SLOTS 64

typedef struct nbf_inbox nbf_inbox;

typedef struct {
    uint8_t *bytes; /* the reader may change them */
    size_t size;
    const nbf_address *from;
} nbf_incoming;

/* Borrows the socket, and reads up to slots messages at once. With offload, it asks for UDP_GRO,
 * and does without where the system has none. Returns NULL if memory runs out. */
nbf_inbox *nbf_inbox_new(int socket, unsigned slots, bool offload);
void nbf_inbox_free(nbf_inbox *inbox);

/* Returns how many it stored, which is 0 only if none is waiting. They are lent until the next
 * call. */
size_t nbf_inbox_take(nbf_inbox *inbox, nbf_incoming *datagrams, size_t room);

/* The address of ours, without a port, that a datagram still on loan was sent to. AF_UNSPEC unless
 * the socket has tells_address. */
const nbf_address *nbf_inbox_sent_to(const nbf_incoming *datagram);

/* Whether datagrams have left the socket, and are yet to be taken. */
bool nbf_inbox_holds(const nbf_inbox *inbox);

/* The datagrams that the socket had no room for. The system counts a joined message as one, so
 * this is an estimate where they are joined. */
uint64_t nbf_inbox_overflow(nbf_inbox *inbox);

#endif
