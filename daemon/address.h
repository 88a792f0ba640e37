/* UDP addresses, written HOST:PORT or [IPV6]:PORT. Any thread. */
#ifndef NBF_DAEMON_ADDRESS_H
#define NBF_DAEMON_ADDRESS_H

#include <netinet/in.h>
#include <sys/socket.h>

#include "daemon/values.h"

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} nbf_address;

/* Both store an nbf_address, and may block to resolve a name. To listen on port 0 is to let
 * the system choose one. */
nbf_value_parser nbf_parse_listening_address;
nbf_value_parser nbf_parse_destination;

socklen_t nbf_address_size(const nbf_address *address);
bool nbf_address_is_multicast(const nbf_address *address);
nbf_phrase nbf_address_text(const nbf_address *address);

/* The size of the IP and UDP headers of a datagram sent there. */
uint32_t nbf_address_network_size(const nbf_address *address);

#endif
