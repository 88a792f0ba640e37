#include "daemon/address.h"

#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

static bool is_v6(const nbf_address *address)
{
    return address->any.sa_family == AF_INET6;
}

static bool resolve(nbf_address *address, const char *host, const char *port, int family,
                    nbf_problem *problem)
{
    struct addrinfo *found, hints = {.ai_family = family, .ai_socktype = SOCK_DGRAM};
    hints.ai_flags = AI_NUMERICSERV | (family == AF_INET6 ? AI_NUMERICHOST : 0);
    int error = getaddrinfo(host, port, &hints, &found);
    if (error)
        return nbf_problem_set(problem, "cannot resolve '%s': %s", host, gai_strerror(error));
    *address = (nbf_address){0};
    memcpy(address, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

static bool parse(const char *text, nbf_address *address, unsigned lowest_port,
                  nbf_problem *problem)
{
    char host[NI_MAXHOST];
    bool bracketed = text[0] == '[';
    const char *start = text + bracketed;
    size_t length = strcspn(start, bracketed ? "]" : ":");
    const char *colon = start + length + (bracketed && start[length]);
    if (!length || length >= sizeof host || *colon != ':' || strchr(colon + 1, ':'))
        return nbf_problem_set(problem, "'%s' is not HOST:PORT or [IPV6]:PORT", text);
    nbf_optional_number port;
    if (!nbf_parse_number(colon + 1, &port, problem) || port.value < lowest_port ||
        port.value > UINT16_MAX)
        return nbf_problem_set(problem, "the port of '%s' is not from %u to 65535", text,
                               lowest_port);
    memcpy(host, start, length);
    host[length] = 0;
    return resolve(address, host, colon + 1, bracketed ? AF_INET6 : AF_UNSPEC, problem);
}

bool nbf_parse_listening_address(const char *text, void *value, nbf_problem *problem)
{
    return parse(text, value, 0, problem);
}

bool nbf_parse_destination(const char *text, void *value, nbf_problem *problem)
{
    return parse(text, value, 1, problem);
}

socklen_t nbf_address_size(const nbf_address *address)
{
    return is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

bool nbf_address_is_multicast(const nbf_address *address)
{
    return is_v6(address) ? IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr)
                          : IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr));
}

nbf_phrase nbf_address_text(const nbf_address *address)
{
    char host[INET6_ADDRSTRLEN + IF_NAMESIZE] = "?", port[8] = "?";
    getnameinfo(&address->any, nbf_address_size(address), host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    nbf_phrase result;
    snprintf(result.text, sizeof result.text, is_v6(address) ? "[%s]:%s" : "%s:%s", host, port);
    return result;
}

uint32_t nbf_address_network_size(const nbf_address *address)
{
    return is_v6(address) ? 48 : 28;
}
