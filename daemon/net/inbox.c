#include "daemon/net/inbox.h"

#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/net/socket.h"
#include "proto/numbers.h"

enum {
    LARGEST_MESSAGE = 65536,
    CONTROL_SIZE = CMSG_SPACE(sizeof(int)) + 2 * CMSG_SPACE(sizeof(struct in6_pktinfo)),
    /* More joined messages than this would leave the cache before they are looked at. */
    JOINED_AT_ONCE = 8
};

/* Only the pages that datagrams touch cost memory. */
typedef struct {
    nbf_address from; /* comes first, so that a datagram leads to its slot */
    nbf_address to;
    struct iovec part;
    _Alignas(struct cmsghdr) char control[CONTROL_SIZE];
    /* The odd size keeps the starts of datagrams out of each other's cache sets. */
    uint8_t bytes[LARGEST_MESSAGE + 1528];
} slot;

struct nbf_inbox {
    int socket;
    unsigned slot_count, filled, current;
    size_t offset, step; /* within the current message */
    bool joined;         /* a message of the last call was */
    uint64_t messages_read, datagrams_read, overflow;
    uint32_t drops_seen;
    struct mmsghdr messages[NBF_MAX_INBOX_SLOTS];
    slot slots[];
};

static void prepare(nbf_inbox *inbox, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        slot *place = &inbox->slots[i];
        place->part = (struct iovec){place->bytes, LARGEST_MESSAGE};
        inbox->messages[i].msg_hdr = (struct msghdr){
            .msg_name = &place->from,
            .msg_namelen = sizeof place->from,
            .msg_iov = &place->part,
            .msg_iovlen = 1,
            .msg_control = place->control,
            .msg_controllen = sizeof place->control,
        };
    }
}

nbf_inbox *nbf_inbox_new(int socket, unsigned slots, bool offload)
{
    nbf_inbox *inbox = calloc(1, sizeof *inbox + slots * sizeof(slot));
    if (!inbox)
        return NULL;
    inbox->socket = socket;
    inbox->slot_count = slots;
    prepare(inbox, slots);
    if (offload)
        setsockopt(socket, IPPROTO_UDP, UDP_GRO, &(int){1}, sizeof(int));
    return inbox;
}

void nbf_inbox_free(nbf_inbox *inbox)
{
    free(inbox);
}

static void refill(nbf_inbox *inbox)
{
    prepare(inbox, inbox->filled);
    unsigned wanted = inbox->slot_count;
    if (inbox->joined && wanted > JOINED_AT_ONCE)
        wanted = JOINED_AT_ONCE;
    int count = recvmmsg(inbox->socket, inbox->messages, wanted, 0, NULL);
    inbox->filled = count > 0 ? (unsigned)count : 0;
    inbox->current = 0;
    inbox->joined &= count <= 0;
    inbox->messages_read += inbox->filled;
}

static void note_address(nbf_address *to, const struct cmsghdr *control)
{
    if (control->cmsg_level == IPPROTO_IP && control->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof info);
        to->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = info.ipi_spec_dst};
    } else if (control->cmsg_level == IPPROTO_IPV6 && control->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof info);
        if (IN6_IS_ADDR_V4MAPPED(&info.ipi6_addr) || IN6_IS_ADDR_MULTICAST(&info.ipi6_addr))
            return;
        to->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = info.ipi6_addr};
        if (IN6_IS_ADDR_LINKLOCAL(&info.ipi6_addr))
            to->v6.sin6_scope_id = info.ipi6_ifindex;
    }
}

/* Returns the size of each datagram in a message, but perhaps the last. */
static size_t read_controls(struct mmsghdr *message, nbf_address *to)
{
    int step = 0;
    *to = (nbf_address){0};
    for (struct cmsghdr *control = CMSG_FIRSTHDR(&message->msg_hdr); control;
         control = CMSG_NXTHDR(&message->msg_hdr, control)) {
        if (control->cmsg_level == IPPROTO_UDP && control->cmsg_type == UDP_GRO)
            memcpy(&step, CMSG_DATA(control), sizeof step);
        else
            note_address(to, control);
    }
    return step > 0 ? (size_t)step : message->msg_len;
}

const nbf_address *nbf_inbox_sent_to(const nbf_incoming *datagram)
{
    return &((const slot *)datagram->from)->to;
}

size_t nbf_inbox_take(nbf_inbox *inbox, nbf_incoming *datagrams, size_t room)
{
    if (!nbf_inbox_holds(inbox))
        refill(inbox);
    size_t count = 0;
    for (; count < room && nbf_inbox_holds(inbox); count++) {
        struct mmsghdr *message = &inbox->messages[inbox->current];
        slot *place = &inbox->slots[inbox->current];
        if (inbox->offset == 0)
            inbox->step = read_controls(message, &place->to);
        size_t size = (size_t)nbf_least(inbox->step, message->msg_len - inbox->offset);
        datagrams[count] = (nbf_incoming){place->bytes + inbox->offset, size, &place->from};
        inbox->offset += size;
        if (inbox->offset < message->msg_len) {
            inbox->joined = true;
        } else {
            inbox->offset = 0;
            inbox->current++;
        }
    }
    inbox->datagrams_read += count;
    return count;
}

bool nbf_inbox_holds(const nbf_inbox *inbox)
{
    return inbox->current < inbox->filled;
}

uint64_t nbf_inbox_overflow(nbf_inbox *inbox)
{
    uint32_t drops = nbf_socket_drops(inbox->socket) - inbox->drops_seen;
    double each = (double)inbox->datagrams_read / (double)nbf_most(inbox->messages_read, 1);
    inbox->drops_seen += drops;
    inbox->overflow += nbf_most(drops, (uint64_t)(drops * each + 0.5));
    return inbox->overflow;
}
