#include "daemon/net/interface.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>

static bool refuse(const char *text, nbf_problem *problem)
{
    char names[256] = "";
    size_t used = 0;
    struct if_nameindex *list = if_nameindex();
    for (size_t i = 0; list && list[i].if_name && used + IF_NAMESIZE + 2 < sizeof names; i++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "",
                                 list[i].if_name);
    if (list)
        if_freenameindex(list);
    return nbf_problem_set(problem, "no interface has the name or address '%s'; this host has %s",
                           text, names);
}

static bool holds(const struct ifaddrs *entry, const nbf_address *wanted, nbf_address *found)
{
    if (!entry->ifa_addr || entry->ifa_addr->sa_family != wanted->any.sa_family)
        return false;
    memcpy(found, entry->ifa_addr, nbf_address_size(wanted));
    return nbf_address_same_host(wanted, found);
}

bool nbf_parse_interface(const char *text, void *value, nbf_problem *problem)
{
    nbf_interface *interface = value;
    *interface = (nbf_interface){.index = if_nametoindex(text)};
    if (interface->index)
        return true;
    nbf_address wanted;
    if (!nbf_address_from_digits(&wanted, text))
        return refuse(text, problem);
    struct ifaddrs *list;
    if (getifaddrs(&list) < 0)
        return nbf_problem_set(problem, "cannot list the interfaces: %s", strerror(errno));
    for (const struct ifaddrs *entry = list; entry && !interface->index; entry = entry->ifa_next)
        if (holds(entry, &wanted, &interface->address))
            interface->index = if_nametoindex(entry->ifa_name);
    freeifaddrs(list);
    return interface->index || refuse(text, problem);
}
