#include "daemon/net/address.h"

#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

bool nbf_address_is_v6(const nbf_address *address)
{
    return address->any.sa_family == AF_INET6;
}

static bool resolve(nbf_address *address, const char *host, const char *port, bool numeric,
                    nbf_problem *problem)
{
    struct addrinfo *found, hints = {.ai_socktype = SOCK_DGRAM};
    hints.ai_flags = AI_NUMERICSERV | (numeric ? AI_NUMERICHOST : 0);
    int error = getaddrinfo(host, port, &hints, &found);
    const char *zone = strchr(host, '%');
    if (error && zone && !if_nametoindex(zone + 1))
        return nbf_problem_set(problem, "'%s' names the unknown interface '%s'", host, zone + 1);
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
    const char *bare = text + (text[0] == ':');
    if (*bare && !bare[strspn(bare, "0123456789")])
        return nbf_problem_set(problem, "'%s' lacks a host: write %s:%s%s", text,
                               lowest_port ? "HOST" : "0.0.0.0", bare,
                               lowest_port ? "" : " to listen on every IPv4 address");
    if (!length || length >= sizeof host || *colon != ':' || strchr(colon + 1, ':'))
        return nbf_problem_set(problem, "'%s' is not HOST:PORT or [IPV6]:PORT", text);
    nbf_optional_number port;
    if (!nbf_parse_number(colon + 1, &port, problem) || port.value < lowest_port ||
        port.value > UINT16_MAX)
        return nbf_problem_set(problem, "the port of '%s' is not from %u to 65535", text,
                               lowest_port);
    memcpy(host, start, length);
    host[length] = 0;
    return resolve(address, host, colon + 1, bracketed, problem);
}

bool nbf_parse_listening_address(const char *text, void *value, nbf_problem *problem)
{
    return parse(text, value, 0, problem);
}

bool nbf_parse_destination(const char *text, void *value, nbf_problem *problem)
{
    return parse(text, value, 1, problem);
}

bool nbf_address_from_digits(nbf_address *address, const char *text)
{
    char host[NI_MAXHOST];
    size_t length = strlen(text);
    bool bracketed = text[0] == '[' && text[length - 1] == ']';
    snprintf(host, sizeof host, "%.*s", (int)length - 2 * bracketed, text + bracketed);
    nbf_problem ignored;
    return resolve(address, host, "0", true, &ignored);
}

bool nbf_parse_host(const char *text, void *value, nbf_problem *problem)
{
    if (!nbf_address_from_digits(value, text)) {
        if (strchr(text, ':'))
            return nbf_problem_set(problem, "'%s' is not a host; it takes no port", text);
        if (!resolve(value, text, "0", false, problem))
            return false;
    }
    if (nbf_address_is_multicast(value) || nbf_address_is_wildcard(value))
        return nbf_problem_set(problem, "'%s' is not the address of one host", text);
    return true;
}

static struct in6_addr as_v6(const nbf_address *address)
{
    if (nbf_address_is_v6(address))
        return address->v6.sin6_addr;
    struct in6_addr mapped = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}};
    memcpy(mapped.s6_addr + 12, &address->v4.sin_addr, sizeof address->v4.sin_addr);
    return mapped;
}

bool nbf_address_same_host(const nbf_address *a, const nbf_address *b)
{
    return memcmp(as_v6(a).s6_addr, as_v6(b).s6_addr, sizeof(struct in6_addr)) == 0;
}

bool nbf_address_equal(const nbf_address *a, const nbf_address *b)
{
    if (a->any.sa_family != b->any.sa_family || !nbf_address_same_host(a, b))
        return false;
    if (!nbf_address_is_v6(a))
        return a->v4.sin_port == b->v4.sin_port;
    return a->v6.sin6_port == b->v6.sin6_port && a->v6.sin6_scope_id == b->v6.sin6_scope_id;
}

bool nbf_address_is_wildcard(const nbf_address *address)
{
    return nbf_address_is_v6(address) ? IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr)
                                      : address->v4.sin_addr.s_addr == INADDR_ANY;
}

uint16_t nbf_address_port(const nbf_address *address)
{
    return ntohs(nbf_address_is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

socklen_t nbf_address_size(const nbf_address *address)
{
    return nbf_address_is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

bool nbf_address_is_multicast(const nbf_address *address)
{
    return nbf_address_is_v6(address) ? IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr)
                                      : IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr));
}

nbf_phrase nbf_address_text(const nbf_address *address)
{
    char host[INET6_ADDRSTRLEN + IF_NAMESIZE] = "?", port[8] = "?";
    getnameinfo(&address->any, nbf_address_size(address), host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    nbf_phrase result;
    snprintf(result.text, sizeof result.text, nbf_address_is_v6(address) ? "[%s]:%s" : "%s:%s",
             host, port);
    return result;
}

uint32_t nbf_address_network_size(const nbf_address *address)
{
    return nbf_address_is_v6(address) ? 48 : 28;
}
