/* Opens non-blocking UDP sockets, unicast or multicast, on either IP family. Any thread. */
#ifndef NBF_DAEMON_NET_SOCKET_H
#define NBF_DAEMON_NET_SOCKET_H

#include "daemon/net/interface.h"

/* What a listening socket asks for: a tenth of a second at 1 Gbit/s. */
#define NBF_RECEIVE_BUFFER_SIZE (16 << 20)

/* Zero is the default of each. */
typedef struct {
    nbf_interface interface;
    nbf_address source; /* when listening: take only this host's datagrams */
    uint8_t ttl;        /* when sending: by default 1 for multicast, and the system's for unicast */
    /* When sending: the largest datagram, which must then fit the path unfragmented. */
    uint32_t whole_size;
    bool frugal;        /* when sending: small buffers, for one of very many sockets */
    bool tells_address; /* when listening to the wildcard: find where each datagram was sent */
} nbf_socket_options;

nbf_value_parser nbf_parse_ttl; /* uint8_t */

/* Rows of a command's table. `at` is the offset of an nbf_socket_options in its settings. */
/* clang-format off */
#define NBF_INTERFACE_ARGUMENT(at)                                                                 \
    {"--interface", "NAME", nbf_parse_interface, (at) + offsetof(nbf_socket_options, interface),   \
     NULL, "the interface to use, by name or address (default: by the route)"}
#define NBF_SOURCE_ARGUMENT(at)                                                                    \
    {"--source", "HOST", nbf_parse_host, (at) + offsetof(nbf_socket_options, source), NULL,        \
     "take datagrams from this host alone: source-specific multicast"}
#define NBF_TTL_ARGUMENT(at)                                                                       \
    {"--ttl", "N", nbf_parse_ttl, (at) + offsetof(nbf_socket_options, ttl), NULL,                  \
     "the hop limit (default for multicast: 1, which no router passes on)"}
/* clang-format on */

/* Binds to the address, and joins it if it is a group. Port 0 is replaced by the one chosen.
 * Returns the descriptor, or -1. */
int nbf_socket_listening(nbf_address *address, const nbf_socket_options *options,
                         nbf_problem *problem);

/* Checks that a route leads there. The socket is left unconnected, so that it does not matter
 * whether anyone listens yet, and anyone may reply. Returns the descriptor, or -1. */
int nbf_socket_towards(const nbf_address *destination, const nbf_socket_options *options,
                       nbf_problem *problem);

/* Explains EMSGSIZE, with the path's MTU if the system knows it. Returns false. */
bool nbf_socket_too_large(const nbf_address *destination, const nbf_socket_options *options,
                          nbf_problem *problem);

/* Whether the system granted less than NBF_RECEIVE_BUFFER_SIZE. */
bool nbf_socket_buffer_is_short(int socket);

/* How many messages the system dropped because the socket's buffer was full. It may wrap. */
uint32_t nbf_socket_drops(int socket);

#endif
