#include "daemon/net/socket.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

bool nbf_parse_ttl(const char *text, void *value, nbf_problem *problem)
{
    nbf_optional_number number;
    if (!nbf_parse_number(text, &number, problem) || number.value < 1 || number.value > UINT8_MAX)
        return nbf_problem_set(problem, "'%s' is not a number from 1 to 255", text);
    *(uint8_t *)value = (uint8_t)number.value;
    return true;
}

static bool set(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

static int level_of(const nbf_address *address)
{
    return nbf_address_is_v6(address) ? IPPROTO_IPV6 : IPPROTO_IP;
}

/* Sets whichever of two twin options belongs to the address's family. */
static bool set_ip(int socket, const nbf_address *address, int v4_name, int v6_name, int value)
{
    return set(socket, level_of(address), nbf_address_is_v6(address) ? v6_name : v4_name, value);
}

static int open_socket(const nbf_address *address, const nbf_socket_options *options)
{
    int made = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* Without the privilege, the system grants what it allows. */
    if (made >= 0 && !options->frugal &&
        !set(made, SOL_SOCKET, SO_RCVBUFFORCE, NBF_RECEIVE_BUFFER_SIZE))
        set(made, SOL_SOCKET, SO_RCVBUF, NBF_RECEIVE_BUFFER_SIZE);
    return made;
}

/* Closes the socket if it is open, and explains errno. Returns -1. */
static int fail(int socket, const char *action, const nbf_address *address, nbf_problem *problem)
{
    int error = errno;
    if (socket >= 0)
        close(socket);
    bool unrouted =
        error == ENODEV || error == ENETUNREACH || error == EINVAL || error == EADDRNOTAVAIL;
    const char *hint = "";
    if (unrouted && nbf_address_is_multicast(address))
        hint = " (the group needs a route, or an --interface that is up and has an address)";
    nbf_problem_set(problem, "cannot %s %s: %s%s", action, nbf_address_text(address).text,
                    strerror(error), hint);
    return -1;
}

/* The option counts before the zone of an address such as [ff02::1%eth0]. */
static unsigned interface_of(const nbf_address *address, const nbf_socket_options *options)
{
    if (options->interface.index || !nbf_address_is_v6(address))
        return options->interface.index;
    return address->v6.sin6_scope_id;
}

static bool tie(int socket, unsigned interface)
{
    char name[IF_NAMESIZE];
    return !interface ||
           (if_indextoname(interface, name) &&
            setsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, name, (socklen_t)strlen(name)) == 0);
}

static bool join(int socket, const nbf_address *group, unsigned interface,
                 const nbf_address *source)
{
    if (source->any.sa_family == AF_UNSPEC) {
        struct group_req request = {.gr_interface = interface};
        memcpy(&request.gr_group, group, sizeof *group);
        return setsockopt(socket, level_of(group), MCAST_JOIN_GROUP, &request, sizeof request) == 0;
    }
    struct group_source_req request = {.gsr_interface = interface};
    memcpy(&request.gsr_group, group, sizeof *group);
    memcpy(&request.gsr_source, source, sizeof *source);
    return setsockopt(socket, level_of(group), MCAST_JOIN_SOURCE_GROUP, &request, sizeof request) ==
           0;
}

static bool prepare_for_group(int socket, nbf_address *group, unsigned interface)
{
    if (nbf_address_is_v6(group))
        group->v6.sin6_scope_id = interface;
    /* Otherwise the joins of other sockets count for this one too. Old systems lack it. */
    set_ip(socket, group, IP_MULTICAST_ALL, IPV6_MULTICAST_ALL, 0);
    /* Several receivers on one host each get every datagram. */
    return set(socket, SOL_SOCKET, SO_REUSEADDR, 1);
}

/* An IPv6 socket takes IPv4 too, and only IPv4's option names our own address for a broadcast. */
static bool ask_address(int socket, const nbf_address *address)
{
    return set(socket, IPPROTO_IP, IP_PKTINFO, 1) &&
           (!nbf_address_is_v6(address) || set(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1));
}

static bool check_source(const nbf_address *address, const nbf_address *source,
                         nbf_problem *problem)
{
    bool both_families = nbf_address_is_v6(address) && nbf_address_is_wildcard(address);
    if (source->any.sa_family == AF_UNSPEC || source->any.sa_family == address->any.sa_family ||
        both_families)
        return true;
    return nbf_problem_set(problem, "--source and %s are of different IP families",
                           nbf_address_text(address).text);
}

int nbf_socket_listening(nbf_address *address, const nbf_socket_options *options,
                         nbf_problem *problem)
{
    if (!check_source(address, &options->source, problem))
        return -1;
    bool group = nbf_address_is_multicast(address);
    unsigned interface = interface_of(address, options);
    int socket = open_socket(address, options);
    if (socket < 0 ||
        !(group ? prepare_for_group(socket, address, interface) : tie(socket, interface)) ||
        bind(socket, &address->any, nbf_address_size(address)) < 0 ||
        getsockname(socket, &address->any, &(socklen_t){sizeof *address}) < 0)
        return fail(socket, "listen on", address, problem);
    if (group && !join(socket, address, interface, &options->source))
        return fail(socket, "join", address, problem);
    if (options->tells_address && nbf_address_is_wildcard(address) && !ask_address(socket, address))
        return fail(socket, "listen on", address, problem);
    return socket;
}

static bool aim_at_group(int socket, const nbf_address *group, unsigned interface, uint8_t ttl)
{
    if (!set_ip(socket, group, IP_MULTICAST_TTL, IPV6_MULTICAST_HOPS, ttl ? ttl : 1))
        return false;
    if (nbf_address_is_v6(group))
        return set(socket, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int)interface);
    struct ip_mreqn request = {.imr_ifindex = (int)interface};
    return setsockopt(socket, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request) == 0;
}

static bool aim(int socket, const nbf_address *destination, const nbf_socket_options *options)
{
    /* Receivers of source-specific multicast expect the very address that was named. */
    const nbf_address *own = &options->interface.address;
    if (own->any.sa_family == destination->any.sa_family &&
        bind(socket, &own->any, nbf_address_size(own)) < 0)
        return false;
    if (options->whole_size &&
        !set_ip(socket, destination, IP_MTU_DISCOVER, IPV6_MTU_DISCOVER, IP_PMTUDISC_DO))
        return false;
    unsigned interface = interface_of(destination, options);
    if (nbf_address_is_multicast(destination))
        return aim_at_group(socket, destination, interface, options->ttl);
    return tie(socket, interface) &&
           (!options->ttl || set_ip(socket, destination, IP_TTL, IPV6_UNICAST_HOPS, options->ttl));
}

/* Asks the routing table, through a socket that sends nothing. Returns 0 with errno set if no
 * route leads there. */
static uint32_t path_mtu(const nbf_address *destination, const nbf_socket_options *options)
{
    int probe = open_socket(destination, options), mtu = 0;
    if (probe < 0)
        return 0;
    if (aim(probe, destination, options) &&
        connect(probe, &destination->any, nbf_address_size(destination)) == 0)
        getsockopt(probe, level_of(destination), nbf_address_is_v6(destination) ? IPV6_MTU : IP_MTU,
                   &mtu, &(socklen_t){sizeof mtu});
    int error = errno;
    close(probe);
    errno = error;
    return (uint32_t)mtu;
}

bool nbf_socket_too_large(const nbf_address *destination, const nbf_socket_options *options,
                          nbf_problem *problem)
{
    uint32_t mtu = path_mtu(destination, options);
    nbf_phrase where = nbf_address_text(destination);
    if (!mtu)
        return nbf_problem_set(problem, "datagrams are too large for the path to %s", where.text);
    return nbf_problem_set(problem, "datagrams are too large for the path to %s: try --mtu %u",
                           where.text, mtu);
}

int nbf_socket_towards(const nbf_address *destination, const nbf_socket_options *options,
                       nbf_problem *problem)
{
    uint32_t mtu = path_mtu(destination, options);
    if (!mtu)
        return fail(-1, "send to", destination, problem);
    if (options->whole_size + nbf_address_network_size(destination) > mtu) {
        nbf_socket_too_large(destination, options, problem);
        return -1;
    }
    int socket = open_socket(destination, options);
    if (socket < 0 || !aim(socket, destination, options))
        return fail(socket, "send to", destination, problem);
    return socket;
}

bool nbf_socket_buffer_is_short(int socket)
{
    int size = 0;
    getsockopt(socket, SOL_SOCKET, SO_RCVBUF, &size, &(socklen_t){sizeof size});
    /* The system reports twice what it granted. */
    return size / 2 < NBF_RECEIVE_BUFFER_SIZE;
}

/* SO_RXQ_OVFL has the same count, but tells it only with a later datagram, which may never come. */
uint32_t nbf_socket_drops(int socket)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    getsockopt(socket, SOL_SOCKET, SO_MEMINFO, figures, &(socklen_t){sizeof figures});
    return figures[SK_MEMINFO_DROPS];
}
