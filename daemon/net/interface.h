/* A network interface, as an option names it. Any thread. */
#ifndef NBF_DAEMON_NET_INTERFACE_H
#define NBF_DAEMON_NET_INTERFACE_H

#include "daemon/net/address.h"

/* Zero leaves the choice to the routing table. */
typedef struct {
    unsigned index;
    nbf_address address; /* AF_UNSPEC unless it was named by one of its addresses */
} nbf_interface;

nbf_value_parser nbf_parse_interface; /* nbf_interface: "eth0", "192.0.2.1", "2001:db8::1" */

#endif
