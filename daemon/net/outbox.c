#include "daemon/net/outbox.h"

#include <errno.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_DATAGRAMS = 256,
    CAPACITY = 4 * 65536,
    MAX_SEGMENTS = 63,
    LARGEST_MESSAGE = 65507,
    MESSAGES_AT_ONCE = 64
};

typedef struct {
    nbf_address destination;
    uint32_t offset, size;
} datagram;

/* What one message's header points to. */
typedef struct {
    unsigned count; /* of datagrams */
    struct iovec part;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(uint16_t))];
} run;

struct nbf_outbox {
    int socket;
    bool offload;
    unsigned queued, done;
    size_t used;
    datagram datagrams[MAX_DATAGRAMS];
    struct mmsghdr messages[MESSAGES_AT_ONCE];
    run runs[MESSAGES_AT_ONCE];
    uint8_t bytes[CAPACITY];
};

nbf_outbox *nbf_outbox_new(int socket, bool offload)
{
    nbf_outbox *outbox = calloc(1, sizeof *outbox);
    if (!outbox)
        return NULL;
    outbox->socket = socket;
    /* A system that does not know the option would ignore it in a message, and send a whole run
     * as one datagram. */
    outbox->offload =
        offload && setsockopt(socket, IPPROTO_UDP, UDP_SEGMENT, &(int){0}, sizeof(int)) == 0;
    return outbox;
}

void nbf_outbox_free(nbf_outbox *outbox)
{
    free(outbox);
}

uint8_t *nbf_outbox_reserve(nbf_outbox *outbox, size_t size)
{
    bool room = outbox->queued < MAX_DATAGRAMS && size <= CAPACITY - outbox->used;
    return room ? outbox->bytes + outbox->used : NULL;
}

void nbf_outbox_commit(nbf_outbox *outbox, size_t size, const nbf_address *destination)
{
    outbox->datagrams[outbox->queued++] =
        (datagram){*destination, (uint32_t)outbox->used, (uint32_t)size};
    outbox->used += size;
}

/* How many datagrams, from this one on, can go as one message. Only its last may be short. */
static unsigned run_length(const nbf_outbox *outbox, unsigned start)
{
    const datagram *first = &outbox->datagrams[start];
    unsigned count = 1;
    for (; outbox->offload && count < MAX_SEGMENTS && start + count < outbox->queued; count++) {
        const datagram *next = first + count;
        if (next[-1].size != first->size || next->size > first->size || next->size == 0 ||
            next->offset + next->size - first->offset > LARGEST_MESSAGE ||
            !nbf_address_equal(&next->destination, &first->destination))
            break;
    }
    return count;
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
    };
    if (joined->count > 1) {
        uint16_t step = (uint16_t)first->size;
        struct cmsghdr header = {CMSG_LEN(sizeof step), IPPROTO_UDP, UDP_SEGMENT};
        memcpy(joined->control, &header, sizeof header);
        memcpy(joined->control + CMSG_LEN(0), &step, sizeof step);
        message.msg_control = joined->control;
        message.msg_controllen = sizeof joined->control;
    }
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
