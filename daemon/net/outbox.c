#include "daemon/net/outbox.h"

#include <errno.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_DATAGRAMS = 256,
    SMALL_CAPACITY = 65536,
    CAPACITY = 4 * SMALL_CAPACITY,
    MAX_SEGMENTS = 63,
    CONTROL_SIZE = CMSG_SPACE(sizeof(uint16_t)) + CMSG_SPACE(sizeof(struct in6_pktinfo)),
    LARGEST_MESSAGE = 65507,
    MESSAGES_AT_ONCE = 64
};

typedef struct {
    nbf_address destination, source;
    uint32_t offset, size;
} datagram;

/* What one message's header points to. */
typedef struct {
    unsigned count; /* of datagrams */
    struct iovec part;
    _Alignas(struct cmsghdr) char control[CONTROL_SIZE];
} run;

struct nbf_outbox {
    int socket;
    bool offload;
    unsigned queued, done;
    size_t used, capacity;
    datagram datagrams[MAX_DATAGRAMS];
    struct mmsghdr messages[MESSAGES_AT_ONCE];
    run runs[MESSAGES_AT_ONCE];
    uint8_t bytes[];
};

static nbf_outbox *make(int socket, bool offload, size_t capacity)
{
    nbf_outbox *outbox = calloc(1, sizeof *outbox + capacity);
    if (!outbox)
        return NULL;
    outbox->socket = socket;
    outbox->capacity = capacity;
    /* A system that does not know the option would ignore it in a message, and send a whole run
     * as one datagram. */
    outbox->offload =
        offload && setsockopt(socket, IPPROTO_UDP, UDP_SEGMENT, &(int){0}, sizeof(int)) == 0;
    return outbox;
}

nbf_outbox *nbf_outbox_new(int socket, bool offload)
{
    return make(socket, offload, CAPACITY);
}

nbf_outbox *nbf_outbox_new_small(int socket, bool offload)
{
    return make(socket, offload, SMALL_CAPACITY);
}

void nbf_outbox_free(nbf_outbox *outbox)
{
    free(outbox);
}

uint8_t *nbf_outbox_reserve(nbf_outbox *outbox, size_t size)
{
    bool room = outbox->queued < MAX_DATAGRAMS && size <= outbox->capacity - outbox->used;
    return room ? outbox->bytes + outbox->used : NULL;
}

void nbf_outbox_commit(nbf_outbox *outbox, size_t size, const nbf_address *destination)
{
    outbox->datagrams[outbox->queued++] = (datagram){
        .destination = *destination, .offset = (uint32_t)outbox->used, .size = (uint32_t)size};
    outbox->used += size;
}

void nbf_outbox_set_source(nbf_outbox *outbox, const nbf_address *source)
{
    outbox->datagrams[outbox->queued - 1].source = *source;
}

bool nbf_outbox_is_empty(const nbf_outbox *outbox)
{
    return outbox->done == outbox->queued;
}

static bool same_ends(const datagram *a, const datagram *b)
{
    bool unset = a->source.any.sa_family == AF_UNSPEC && b->source.any.sa_family == AF_UNSPEC;
    return nbf_address_equal(&a->destination, &b->destination) &&
           (unset || nbf_address_equal(&a->source, &b->source));
}

/* How many datagrams, from this one on, can go as one message. Only its last may be short. */
static unsigned run_length(const nbf_outbox *outbox, unsigned start)
{
    const datagram *first = &outbox->datagrams[start];
    unsigned count = 1;
    for (; outbox->offload && count < MAX_SEGMENTS && start + count < outbox->queued; count++) {
        const datagram *next = first + count;
        if (next[-1].size != first->size || next->size > first->size || next->size == 0 ||
            next->offset + next->size - first->offset > LARGEST_MESSAGE || !same_ends(next, first))
            break;
    }
    return count;
}

static void add_control(struct msghdr *message, int level, int type, const void *data, size_t size)
{
    char *end = (char *)message->msg_control + message->msg_controllen;
    struct cmsghdr header = {.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(end, &header, sizeof header);
    memcpy(end + CMSG_LEN(0), data, size);
    message->msg_controllen += CMSG_SPACE(size);
}

static void add_source(struct msghdr *message, const nbf_address *source)
{
    if (source->any.sa_family == AF_INET) {
        struct in_pktinfo info = {.ipi_spec_dst = source->v4.sin_addr};
        add_control(message, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    } else if (source->any.sa_family == AF_INET6) {
        struct in6_pktinfo info = {source->v6.sin6_addr, source->v6.sin6_scope_id};
        add_control(message, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    }
}

static struct msghdr describe(nbf_outbox *outbox, unsigned start, run *joined)
{
    joined->count = run_length(outbox, start);
    datagram *first = &outbox->datagrams[start];
    const datagram *last = first + joined->count - 1;
    joined->part =
        (struct iovec){outbox->bytes + first->offset, last->offset + last->size - first->offset};
    struct msghdr message = {
        .msg_name = &first->destination,
        .msg_namelen = nbf_address_size(&first->destination),
        .msg_iov = &joined->part,
        .msg_iovlen = 1,
        .msg_control = joined->control,
    };
    if (joined->count > 1)
        add_control(&message, IPPROTO_UDP, UDP_SEGMENT, &(uint16_t){(uint16_t)first->size},
                    sizeof(uint16_t));
    add_source(&message, &first->source);
    return message;
}

int nbf_outbox_send(nbf_outbox *outbox, uint64_t *sent)
{
    while (outbox->done < outbox->queued) {
        unsigned count = 0;
        for (unsigned next = outbox->done; next < outbox->queued && count < MESSAGES_AT_ONCE;
             next += outbox->runs[count++].count)
            outbox->messages[count].msg_hdr = describe(outbox, next, &outbox->runs[count]);
        int taken = sendmmsg(outbox->socket, outbox->messages, count, 0);
        if (taken < 0) {
            bool may_be_offload = errno == EIO || errno == EINVAL || errno == EMSGSIZE;
            if (!may_be_offload || outbox->runs[0].count == 1)
                return errno;
            outbox->offload = false;
        }
        for (int i = 0; i < taken; i++) {
            outbox->done += outbox->runs[i].count;
            *sent += outbox->runs[i].count;
        }
    }
    outbox->queued = outbox->done = 0;
    outbox->used = 0;
    return 0;
}

const nbf_address *nbf_outbox_refused(const nbf_outbox *outbox)
{
    return &outbox->datagrams[outbox->done].destination;
}

unsigned nbf_outbox_skip(nbf_outbox *outbox)
{
    unsigned count = run_length(outbox, outbox->done);
    outbox->done += count;
    return count;
}
