/* The two ends of a command that relays datagrams: where it listens, and where it sends. Any
 * thread. */
#ifndef NBF_DAEMON_NET_ENDS_H
#define NBF_DAEMON_NET_ENDS_H

#include "daemon/net/socket.h"

typedef struct {
    nbf_address listen, destination;
    nbf_socket_options listening, sending;
} nbf_ends;

/* Rows of a command's table. `at` is the offset of an nbf_ends in its settings. */
/* clang-format off */
#define NBF_ENDS_OPERANDS(at, listen_help, destination_help)                                       \
    {"LISTEN", NULL, nbf_parse_listening_address, (at) + offsetof(nbf_ends, listen), NULL,         \
     listen_help ": HOST:PORT or [IPV6]:PORT"},                                                    \
    {"ADDRESS", NULL, nbf_parse_destination, (at) + offsetof(nbf_ends, destination), NULL,         \
     destination_help}
#define NBF_ENDS_OPTIONS(at)                                                                       \
    NBF_INTERFACE_ARGUMENT((at) + offsetof(nbf_ends, sending)),                                    \
    {"--listen-interface", "NAME", nbf_parse_interface,                                            \
     (at) + offsetof(nbf_ends, listening.interface), NULL,                                         \
     "LISTEN's own interface; --interface is then for ADDRESS alone"},                             \
    NBF_SOURCE_ARGUMENT((at) + offsetof(nbf_ends, listening)),                                     \
    NBF_TTL_ARGUMENT((at) + offsetof(nbf_ends, sending))
/* clang-format on */

/* Gives --interface to each end that is a group. With none, it goes to the end that faces the
 * network: the listening one if inbound. Fails, as wrong usage, if datagrams would come back. */
bool nbf_ends_settle(nbf_ends *ends, bool inbound, nbf_problem *problem);

#endif
