/* The receiver of streams: it checks datagrams, and sorts them into a flow for each sender. */
#include <limits.h>
#include <string.h>

#include "proto/cipher.h"
#include "proto/numbers.h"
#include "proto/stream/flow.h"

enum {
    MAX_FLOWS = 8,
    BOOKMARKS = 1024
};

struct nbfec_stream_receiver {
    nbf_reception reception;
    nbf_cipher *cipher;
    nbf_held *lent;
    size_t flow_count;
    nbf_flow flows[MAX_FLOWS]; /* oldest first */
    size_t bookmark_count;
    nbf_bookmark bookmarks[BOOKMARKS]; /* of the flows last closed, oldest first */
};

int nbfec_stream_receiver_new(nbfec_stream_receiver **result, const nbfec_stream_options *options)
{
    if (!result)
        return NBFEC_ERROR_NULL;
    *result = NULL;
    void *memory;
    int error = nbf_heap_new_owner(&memory, sizeof **result, options);
    if (error)
        return error;
    nbfec_stream_receiver *receiver = memory;
    receiver->reception.unordered = options && options->unordered;
    error = nbf_cipher_new(&receiver->cipher, options ? options->key : NULL);
    if (error)
        nbfec_stream_receiver_free(receiver);
    else
        *result = receiver;
    return error;
}

void nbfec_stream_receiver_free(nbfec_stream_receiver *receiver)
{
    if (!receiver)
        return;
    nbf_cipher_free(receiver->cipher);
    nbf_heap_free(&receiver->reception.heap);
}

const nbfec_stream_receiver_counts *
nbfec_stream_receiver_count(const nbfec_stream_receiver *receiver)
{
    return receiver ? &receiver->reception.counts : NULL;
}

static bool within_limits(const nbf_datagram *datagram)
{
    size_t size = datagram->payload_size, k = datagram->source_packets;
    if (datagram->latency < 1 || datagram->latency > NBF_STREAM_MAX_LATENCY)
        return false;
    if (!k)
        return datagram->id < NBF_STREAM_MAX_PACKETS && size <= NBFEC_STREAM_MAX_DATAGRAM &&
               (datagram->id + 1) * (size + NBF_STREAM_LENGTH_SIZE) <= NBF_STREAM_MAX_BLOCK_SIZE;
    return k <= NBF_STREAM_MAX_PACKETS && datagram->id >= k && size >= NBF_STREAM_LENGTH_SIZE &&
           size <= NBFEC_STREAM_MAX_DATAGRAM + NBF_STREAM_LENGTH_SIZE &&
           k * size <= NBF_STREAM_MAX_BLOCK_SIZE;
}

/* The count that a datagram is dropped into, or NULL if it is good. */
static uint64_t *judge(nbfec_stream_receiver_counts *counts, nbf_verdict verdict,
                       const nbf_datagram *datagram)
{
    uint64_t *const by_verdict[NBF_DATAGRAM_VERDICTS] = {
        [NBF_DATAGRAM_FOREIGN] = &counts->foreign,
        [NBF_DATAGRAM_DAMAGED] = &counts->damaged,
        [NBF_DATAGRAM_UNSUPPORTED] = &counts->unsupported,
        [NBF_DATAGRAM_INVALID] = &counts->invalid,
        [NBF_DATAGRAM_KEYED] = &counts->keyed,
        [NBF_DATAGRAM_UNKEYED] = &counts->unkeyed,
        [NBF_DATAGRAM_UNAUTHENTIC] = &counts->unauthentic,
    };
    if (verdict != NBF_DATAGRAM_GOOD)
        return by_verdict[verdict];
    if (datagram->type != NBF_TYPE_STREAM || datagram->profile != NBFEC_PROFILE_FOUNTAIN)
        return &counts->unsupported;
    return within_limits(datagram) ? NULL : &counts->invalid;
}

/* A silent flow counts for nothing, and a flood of new ones for less than any that lasts. */
static uint64_t worth(const nbf_flow *flow, uint64_t now)
{
    return now > flow->last_heard + 2 * flow->budget ? 0 : flow->heard;
}

static nbf_bookmark *find_bookmark(nbfec_stream_receiver *receiver, uint64_t transfer)
{
    for (size_t i = 0; i < receiver->bookmark_count; i++)
        if (receiver->bookmarks[i].transfer == transfer)
            return &receiver->bookmarks[i];
    return NULL;
}

/* A sender has only one, or replays of a few senders could push out those of all the others. */
static void add_bookmark(nbfec_stream_receiver *receiver, nbf_bookmark mark)
{
    nbf_bookmark *old = find_bookmark(receiver, mark.transfer);
    if (!old && receiver->bookmark_count == BOOKMARKS)
        old = receiver->bookmarks;
    if (old) {
        const nbf_bookmark *last = &receiver->bookmarks[--receiver->bookmark_count];
        memmove(old, old + 1, (size_t)(last - old) * sizeof *old);
    }
    receiver->bookmarks[receiver->bookmark_count++] = mark;
}

static void close_least_flow(nbfec_stream_receiver *receiver, uint64_t now)
{
    nbf_flow *least = receiver->flows, *end = least + receiver->flow_count;
    for (nbf_flow *flow = least; flow < end; flow++)
        if (worth(flow, now) < worth(least, now))
            least = flow;
    nbf_flow_close(least);
    add_bookmark(receiver, least->mark);
    memmove(least, least + 1, (size_t)(end - least - 1) * sizeof *least);
    receiver->flow_count--;
}

static nbf_flow *find_flow(nbfec_stream_receiver *receiver, uint64_t transfer)
{
    for (size_t i = receiver->flow_count; i-- > 0;)
        if (receiver->flows[i].mark.transfer == transfer)
            return &receiver->flows[i];
    return NULL;
}

static bool replayed(nbfec_stream_receiver *receiver, const nbf_datagram *datagram)
{
    const nbf_bookmark *bookmark = find_bookmark(receiver, datagram->transfer);
    return bookmark && datagram->sequence <= bookmark->sequence;
}

static nbf_flow *open_flow(nbfec_stream_receiver *receiver, const nbf_datagram *datagram,
                           uint64_t now)
{
    /* Each flow's ring takes room, which a small heap has less of. */
    size_t most = (size_t)nbf_least(MAX_FLOWS, 2 + receiver->reception.heap.size / NBF_MEBIBYTE);
    if (receiver->flow_count == most)
        close_least_flow(receiver, now);
    nbf_flow *flow = &receiver->flows[receiver->flow_count];
    const nbf_bookmark *bookmark = find_bookmark(receiver, datagram->transfer);
    if (!nbf_flow_open(flow, &receiver->reception, datagram, bookmark, now))
        return NULL;
    receiver->flow_count++;
    return flow;
}

static void advance(nbfec_stream_receiver *receiver, uint64_t now)
{
    /* A sender that has started anew waits for what is left of its last run. */
    uint64_t silent_since = NBFEC_STREAM_NEVER;
    for (nbf_flow *flow = receiver->flows; flow < receiver->flows + receiver->flow_count; flow++) {
        nbf_flow_advance(flow, now, silent_since <= flow->started);
        if (flow->mark.next < flow->end && !receiver->reception.unordered)
            silent_since = nbf_least(silent_since, flow->last_heard);
    }
}

int nbfec_stream_receiver_push(nbfec_stream_receiver *receiver, const void *bytes, size_t size,
                               uint64_t now)
{
    if (!receiver || (!bytes && size))
        return NBFEC_ERROR_NULL;
    nbf_datagram datagram;
    nbf_verdict verdict = nbf_cipher_read(receiver->cipher, &datagram, bytes, size);
    uint64_t *dropped = judge(&receiver->reception.counts, verdict, &datagram);
    if (dropped) {
        ++*dropped;
        return 0;
    }
    nbf_flow *flow = find_flow(receiver, datagram.transfer);
    if (!flow && replayed(receiver, &datagram)) {
        receiver->reception.counts.duplicate++;
        return 0;
    }
    if (!flow)
        flow = open_flow(receiver, &datagram, now);
    bool kept = flow && nbf_flow_push(flow, &datagram, now);
    advance(receiver, now);
    return kept ? 0 : NBFEC_ERROR_BACKLOG;
}

/* The flow that has to shed so that half the heap stays free for rebuilding, if any has to. */
static size_t crowding_flow(const nbfec_stream_receiver *receiver)
{
    const nbf_heap *heap = &receiver->reception.heap;
    size_t longest = MAX_FLOWS;
    uint64_t length = 0;
    for (size_t i = 0; heap->used > heap->size / 2 && i < receiver->flow_count; i++) {
        if (receiver->flows[i].end - receiver->flows[i].oldest > length) {
            length = receiver->flows[i].end - receiver->flows[i].oldest;
            longest = i;
        }
    }
    return longest;
}

int nbfec_stream_receiver_take(nbfec_stream_receiver *receiver, nbfec_datagram *datagram,
                               uint64_t now)
{
    if (!receiver || !datagram)
        return NBFEC_ERROR_NULL;
    nbf_reception *reception = &receiver->reception;
    nbf_held_release(&reception->heap, receiver->lent);
    while (!reception->ready.first) {
        advance(receiver, now);
        size_t crowding = crowding_flow(receiver);
        if (reception->ready.first || crowding == MAX_FLOWS)
            break;
        nbf_flow_shed(&receiver->flows[crowding]);
    }
    receiver->lent = nbf_queue_remove(&reception->ready);
    if (receiver->lent)
        *datagram = (nbfec_datagram){receiver->lent->bytes, receiver->lent->size};
    return receiver->lent != NULL;
}

uint64_t nbfec_stream_receiver_deadline(const nbfec_stream_receiver *receiver)
{
    if (!receiver)
        return NBFEC_STREAM_NEVER;
    if (receiver->reception.ready.first || crowding_flow(receiver) != MAX_FLOWS)
        return 0;
    uint64_t deadline = NBFEC_STREAM_NEVER;
    for (size_t i = 0; i < receiver->flow_count; i++)
        deadline = nbf_least(deadline, nbf_flow_deadline(&receiver->flows[i]));
    return deadline;
}

int nbfec_stream_receiver_lacks(const nbfec_stream_receiver *receiver, uint32_t *numbers,
                                size_t room)
{
    if (!receiver || (!numbers && room))
        return NBFEC_ERROR_NULL;
    const nbf_flow *latest = NULL;
    for (size_t i = 0; i < receiver->flow_count; i++)
        if (!latest || receiver->flows[i].last_heard >= latest->last_heard)
            latest = &receiver->flows[i];
    return latest ? (int)nbf_flow_lacks(latest, numbers, (size_t)nbf_least(room, INT_MAX)) : 0;
}
