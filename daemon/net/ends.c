#include "daemon/net/ends.h"

#include <unistd.h>

static in_port_t *port_of(nbf_address *address)
{
    return nbf_address_is_v6(address) ? &address->v6.sin6_port : &address->v4.sin_port;
}

/* Only this host's own addresses can be bound. */
static bool is_local(nbf_address address)
{
    *port_of(&address) = 0;
    int probe = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return false;
    bool local = bind(probe, &address.any, nbf_address_size(&address)) == 0;
    close(probe);
    return local;
}

static bool leads_back(nbf_ends *ends)
{
    nbf_address *listen = &ends->listen, *destination = &ends->destination;
    if (*port_of(listen) != *port_of(destination))
        return false;
    unsigned in = ends->listening.interface.index, out = ends->sending.interface.index;
    if (nbf_address_is_multicast(listen) && in && out && in != out)
        return false;
    if (nbf_address_same_host(listen, destination))
        return true;
    /* What is sent to the wildcard goes to this host. */
    if (nbf_address_is_wildcard(destination))
        return !nbf_address_is_multicast(listen);
    return nbf_address_is_wildcard(listen) &&
           (nbf_address_is_v6(listen) || !nbf_address_is_v6(destination)) && is_local(*destination);
}

bool nbf_ends_settle(nbf_ends *ends, bool inbound, nbf_problem *problem)
{
    bool from_group = nbf_address_is_multicast(&ends->listen);
    bool to_group = nbf_address_is_multicast(&ends->destination);
    if (!ends->listening.interface.index && (from_group || (inbound && !to_group))) {
        ends->listening.interface = ends->sending.interface;
        if (!to_group)
            ends->sending.interface = (nbf_interface){0};
    }
    if (leads_back(ends))
        return nbf_problem_set(
            problem, "%s leads back to %s, where it listens itself: use another port",
            nbf_address_text(&ends->destination).text, nbf_address_text(&ends->listen).text);
    return true;
}
