/* Runs one end of a live stream between two sockets, until a signal comes. */
#ifndef NBF_DAEMON_STREAMING_TUNNEL_H
#define NBF_DAEMON_STREAMING_TUNNEL_H

#include <nbfec/stream.h>

#include "daemon/net/ends.h"

/* Datagrams that this host dropped. */
typedef struct {
    uint64_t overflow; /* at the listening socket */
    uint64_t unsent;
    uint64_t elapsed; /* since the start */
} nbf_tunnel_counts;

/* The calls of <nbfec/stream.h>, and what to tell the user. */
typedef struct {
    void (*push)(void *context, const uint8_t *bytes, size_t size, uint64_t now);
    int (*take)(void *context, nbfec_datagram *datagram, uint64_t now);
    uint64_t (*deadline)(void *context);
    void (*announce)(void *context);
    /* At every tick, and a last time when all has been sent. */
    void (*report)(void *context, nbf_tunnel_counts counts, bool last);
    void *context;
} nbf_tunnel_stage;

nbf_value_parser nbf_parse_stream_memory; /* size_t */

/* inbound is as for nbf_ends_settle. Returns the exit status. */
int nbf_tunnel_run(const nbf_tunnel_stage *stage, nbf_ends ends, bool inbound);

#endif
