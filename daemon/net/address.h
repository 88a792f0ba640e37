/* UDP addresses, written HOST:PORT or [IPV6]:PORT. Any thread. */
#ifndef NBF_DAEMON_NET_ADDRESS_H
#define NBF_DAEMON_NET_ADDRESS_H

#include <netinet/in.h>
#include <sys/socket.h>

#include "daemon/options/values.h"

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} nbf_address;

/* Both store an nbf_address, and may block to resolve a name. To listen on port 0 is to let
 * the system choose one. */
nbf_value_parser nbf_parse_listening_address;
nbf_value_parser nbf_parse_destination;

/* An nbf_address without a port: a name, or an address with or without brackets. */
nbf_value_parser nbf_parse_host;

/* The same, but never a name. Returns false if the text is no address. */
bool nbf_address_from_digits(nbf_address *address, const char *text);

bool nbf_address_equal(const nbf_address *a, const nbf_address *b);

/* Ports aside. An IPv4 host is the same as its IPv4-mapped IPv6 form. */
bool nbf_address_same_host(const nbf_address *a, const nbf_address *b);

bool nbf_address_is_v6(const nbf_address *address);
bool nbf_address_is_wildcard(const nbf_address *address);
uint16_t nbf_address_port(const nbf_address *address);
socklen_t nbf_address_size(const nbf_address *address);
bool nbf_address_is_multicast(const nbf_address *address);
nbf_phrase nbf_address_text(const nbf_address *address);

/* The size of the IP and UDP headers of a datagram sent there. */
uint32_t nbf_address_network_size(const nbf_address *address);

#endif
