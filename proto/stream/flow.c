#include "proto/stream/flow.h"

#include <string.h>

#include "proto/numbers.h"
#include "proto/stream/rebuild.h"

enum {
    LEAST_CAPACITY = 2 * NBF_STREAM_MAX_PACKETS,
    /* More missing in a row than this is an outage, which is not waited for. */
    LONGEST_GAP = 4 * NBF_STREAM_MAX_PACKETS,
    /* A stream that has come no further is waited for from its start. */
    FRESH_NUMBERS = NBF_STREAM_MAX_PACKETS,
    /* One that is not this far was not joined late: what is missing from its start is lost. */
    OPENING_NUMBERS = 64,
    /* These bound the work that one datagram can cause. */
    MAX_MENDING = 1024,
    MAX_TRIES = 16
};
/* Within this many datagrams of each other, 32 bits tell which number is the later. */
#define NEAR_SEQUENCES (UINT64_C(1) << 30)

typedef enum {
    UNKNOWN, /* from before the flow was opened */
    MISSING,
    RECEIVED,
    REPAIRED,
    LOST
} fate;

typedef struct nbf_slot {
    nbf_held *held;
    uint64_t deadline;
    uint16_t source_packets; /* of the block that starts here, once repair has told */
    uint8_t fate;
} slot;

typedef struct nbf_mending {
    struct nbf_mending *next;
    uint64_t first;
    uint32_t source_packets;
    uint32_t needs; /* the fewest further packets that could do */
    uint32_t tries;
    nbf_queue repair;
} mending;

static slot *at(const nbf_flow *flow, uint64_t number)
{
    return &flow->slots[number & (flow->capacity - 1)];
}

static bool resize(nbf_flow *flow, size_t capacity)
{
    slot *slots = nbf_heap_take(&flow->reception->heap, capacity * sizeof *slots);
    if (!slots)
        return false;
    memset(slots, 0, capacity * sizeof *slots);
    for (uint64_t number = flow->end - flow->capacity; number < flow->end; number++)
        slots[number & (capacity - 1)] = *at(flow, number);
    nbf_heap_give(&flow->reception->heap, flow->slots);
    flow->slots = slots;
    flow->capacity = capacity;
    return true;
}

bool nbf_flow_open(nbf_flow *flow, nbf_reception *reception, const nbf_datagram *datagram,
                   const nbf_bookmark *bookmark, uint64_t now)
{
    /* Numbers start high enough that none near them is negative. */
    uint64_t zero = UINT64_C(1) << 32, first = zero + datagram->first;
    bool fresh = datagram->first <= FRESH_NUMBERS;
    *flow = (nbf_flow){
        .mark = {datagram->transfer, datagram->sequence, fresh ? zero : first},
        .joined = first + (datagram->source_packets ? datagram->source_packets : datagram->id),
        .started = now,
        .reception = reception,
    };
    if (bookmark)
        flow->mark = *bookmark;
    if (bookmark || datagram->first < OPENING_NUMBERS)
        flow->joined = 0;
    flow->oldest = flow->end = flow->mark.next;
    return resize(flow, LEAST_CAPACITY);
}

static void release_before(nbf_flow *flow, uint64_t number)
{
    for (; flow->oldest < number; flow->oldest++) {
        nbf_held_release(&flow->reception->heap, at(flow, flow->oldest)->held);
        at(flow, flow->oldest)->held = NULL;
    }
}

static void drop_mending(nbf_flow *flow, mending **link)
{
    mending *block = *link;
    *link = block->next;
    while (block->repair.first)
        nbf_held_release(&flow->reception->heap, nbf_queue_remove(&block->repair));
    nbf_heap_give(&flow->reception->heap, block);
}

/* Moves past one number, whether or not its datagram is there. */
static void step(nbf_flow *flow)
{
    nbf_reception *reception = flow->reception;
    uint64_t number = flow->mark.next++;
    slot *place = at(flow, number);
    if (place->fate == MISSING) {
        place->fate = number >= flow->joined ? LOST : UNKNOWN;
        reception->counts.lost += place->fate == LOST;
    } else if (!reception->unordered) {
        nbf_queue_add(&reception->ready, place->held);
    }
    /* Only the rest of this block can still need earlier datagrams. */
    release_before(flow, number - (place->held ? place->held->id : NBF_STREAM_MAX_PACKETS - 1));
    while (flow->mending && flow->mending->first + flow->mending->source_packets <= flow->mark.next)
        drop_mending(flow, &flow->mending);
}

void nbf_flow_advance(nbf_flow *flow, uint64_t now, bool patient)
{
    while (flow->mark.next < flow->end) {
        const slot *place = at(flow, flow->mark.next);
        if ((patient || place->fate == MISSING) && place->deadline > now)
            break;
        step(flow);
    }
}

uint64_t nbf_flow_deadline(const nbf_flow *flow)
{
    return flow->mark.next < flow->end ? at(flow, flow->mark.next)->deadline : NBFEC_STREAM_NEVER;
}

void nbf_flow_shed(nbf_flow *flow)
{
    if (flow->mark.next < flow->end)
        step(flow);
    else
        release_before(flow, flow->end);
}

static void flush(nbf_flow *flow)
{
    nbf_flow_advance(flow, NBFEC_STREAM_NEVER, false);
    release_before(flow, flow->end);
}

void nbf_flow_close(nbf_flow *flow)
{
    flush(flow);
    nbf_heap_give(&flow->reception->heap, flow->slots);
}

static void skip_outage(nbf_flow *flow, uint64_t first)
{
    flush(flow);
    flow->reception->counts.lost += first - flow->end;
    for (uint64_t number = nbf_most(flow->end, first - flow->capacity); number < first; number++)
        *at(flow, number) = (slot){.fate = LOST};
    flow->oldest = flow->end = flow->mark.next = first;
}

/* Opens a slot for each number before end. Whatever arrives for one leaves within the budget. */
static void extend(nbf_flow *flow, uint64_t end, uint64_t now)
{
    uint64_t deadline = now + flow->budget;
    /* When the budget shrinks, older gaps must not hold up newer datagrams. When it grows, the
     * last repair of older blocks must not hurry newer gaps. */
    for (uint64_t n = nbf_least(flow->end, end);
         n-- > flow->mark.next && at(flow, n)->deadline > deadline;)
        at(flow, n)->deadline = deadline;
    for (; flow->end < end; flow->end++) {
        size_t most = flow->reception->heap.size / 16 / sizeof(slot);
        if (flow->end - flow->oldest == flow->capacity &&
            (flow->capacity > most || !resize(flow, 2 * flow->capacity)))
            while (flow->end - flow->oldest == flow->capacity)
                nbf_flow_shed(flow);
        *at(flow, flow->end) = (slot){.deadline = deadline, .fate = MISSING};
    }
}

/* The slot takes over the caller's hold. A datagram that was given up may still help its block. */
static void fill(nbf_flow *flow, slot *place, nbf_held *held, fate how)
{
    nbf_reception *reception = flow->reception;
    place->held = held;
    if (place->fate != MISSING)
        return;
    place->fate = (uint8_t)how;
    ++*(how == RECEIVED ? &reception->counts.received : &reception->counts.repaired);
    if (reception->unordered)
        nbf_queue_add(&reception->ready, held);
}

static nbf_held *held_at(const nbf_flow *flow, uint64_t number)
{
    return number >= flow->oldest ? at(flow, number)->held : NULL;
}

/* Call it when the block has gained a packet. */
static void try_to_mend(nbf_flow *flow, mending **link)
{
    mending *block = *link;
    if (--block->needs > 0)
        return;
    nbf_held *datagrams[NBF_STREAM_MAX_PACKETS];
    uint32_t k = block->repair.first ? block->source_packets : 0;
    for (uint32_t id = 0; id < k; id++)
        datagrams[id] = held_at(flow, block->first + id);
    block->needs = k ? nbf_rebuild(&flow->reception->heap, datagrams, k, &block->repair) : 0;
    if (block->needs > 0 && ++block->tries < MAX_TRIES)
        return;
    for (uint32_t id = 0; id < k; id++) {
        uint64_t number = block->first + id;
        if (!datagrams[id] || held_at(flow, number))
            continue;
        if (number >= flow->oldest)
            fill(flow, at(flow, number), datagrams[id], REPAIRED);
        else
            nbf_held_release(&flow->reception->heap, datagrams[id]);
    }
    drop_mending(flow, link);
}

/* Where the block that starts at first is, or belongs. NULL if the list is too long for it. */
static mending **find_mending(nbf_flow *flow, uint64_t first)
{
    mending **link = &flow->mending;
    for (unsigned count = 0; *link && (*link)->first < first; link = &(*link)->next)
        if (++count == MAX_MENDING)
            return NULL;
    return link;
}

/* Counts a datagram whose turn has passed, or that we have already. */
static void count_needless(nbf_flow *flow, uint64_t number)
{
    nbfec_stream_receiver_counts *counts = &flow->reception->counts;
    slot *place = flow->end - number <= flow->capacity ? at(flow, number) : NULL;
    if (place && place->fate == REPAIRED) {
        counts->repaired--;
        counts->received++;
    } else if (place && place->fate == LOST) {
        counts->lost--;
        counts->late++;
    } else {
        counts->duplicate++;
        return;
    }
    place->fate = RECEIVED;
}

static bool push_source(nbf_flow *flow, const nbf_datagram *datagram, uint64_t first)
{
    uint64_t number = first + datagram->id;
    if (number < flow->mark.next || at(flow, number)->fate != MISSING)
        count_needless(flow, number);
    if (number < flow->oldest || at(flow, number)->held)
        return true;
    nbf_held *held = nbf_held_new(&flow->reception->heap, datagram->id, datagram->payload,
                                  datagram->payload_size);
    if (!held)
        return false;
    fill(flow, at(flow, number), held, RECEIVED);
    mending **link = first < flow->open_block ? find_mending(flow, first) : NULL;
    if (link && *link && (*link)->first == first && datagram->id < (*link)->source_packets)
        try_to_mend(flow, link);
    return true;
}

/* Returns false if the heap is full. It adds nothing for a block that is whole. */
static bool begin_mending(nbf_flow *flow, mending **link, uint64_t first, uint32_t source_packets)
{
    mending block = {.next = *link, .first = first, .source_packets = source_packets};
    for (uint32_t id = 0; id < source_packets; id++)
        block.needs += !held_at(flow, first + id);
    if (!block.needs)
        return true;
    mending *added = nbf_heap_take(&flow->reception->heap, sizeof block);
    if (!added)
        return false;
    *added = block;
    *link = added;
    return true;
}

static bool holds_packet(const nbf_queue *repair, uint32_t id)
{
    const nbf_held *packet = repair->first;
    while (packet && packet->id != id)
        packet = packet->next;
    return packet != NULL;
}

static bool push_repair(nbf_flow *flow, const nbf_datagram *datagram, uint64_t first)
{
    nbf_reception *reception = flow->reception;
    uint16_t k = datagram->source_packets;
    reception->counts.repair++;
    if (first + k <= flow->mark.next || flow->end - first > flow->capacity)
        return true;
    slot *head = at(flow, first);
    if (head->source_packets && head->source_packets != k) {
        reception->counts.invalid++;
        return true;
    }
    mending **link = find_mending(flow, first);
    if (link && !head->source_packets && !begin_mending(flow, link, first, k))
        return false;
    head->source_packets = k;
    mending *block = link ? *link : NULL;
    if (!block || block->first != first)
        return true;
    if (block->repair.first && block->repair.first->size != datagram->payload_size) {
        reception->counts.invalid++;
    } else if (!holds_packet(&block->repair, datagram->id)) {
        nbf_held *packet =
            nbf_held_new(&reception->heap, datagram->id, datagram->payload, datagram->payload_size);
        if (!packet)
            return false;
        nbf_queue_add(&block->repair, packet);
        nbf_held_release(&reception->heap, packet);
        try_to_mend(flow, link);
    }
    return true;
}

bool nbf_flow_push(nbf_flow *flow, const nbf_datagram *datagram, uint64_t now)
{
    if (datagram->sequence + NEAR_SEQUENCES < flow->mark.sequence) {
        flow->reception->counts.duplicate++;
        return true;
    }
    uint32_t ahead = datagram->first - (uint32_t)flow->end;
    uint64_t first = flow->end + ahead;
    if (ahead > INT32_MAX && datagram->sequence < flow->mark.sequence + NEAR_SEQUENCES)
        first -= UINT64_C(1) << 32;
    /* Replays must not make a flow seem alive. */
    if (datagram->sequence > flow->mark.sequence || !flow->heard) {
        flow->mark.sequence = nbf_most(flow->mark.sequence, datagram->sequence);
        flow->last_heard = now;
        flow->heard++;
    }
    flow->budget = datagram->latency * NBF_MILLISECOND;
    flow->open_block = nbf_most(flow->open_block, first + datagram->source_packets);

    if (first > flow->end + LONGEST_GAP)
        skip_outage(flow, first);
    bool repair = datagram->source_packets > 0;
    extend(flow, first + (repair ? datagram->source_packets : datagram->id + 1), now);
    return repair ? push_repair(flow, datagram, first) : push_source(flow, datagram, first);
}

size_t nbf_flow_lacks(const nbf_flow *flow, uint32_t *numbers, size_t room)
{
    size_t count = 0;
    const mending *block = flow->mending;
    for (uint64_t number = flow->mark.next; number < flow->open_block && count < room; number++) {
        if (at(flow, number)->fate != MISSING)
            continue;
        while (block && block->first + block->source_packets <= number)
            block = block->next;
        uint32_t needed = 1, asked = (uint32_t)number;
        if (block && block->first <= number) {
            needed = block->needs;
            number = block->first + block->source_packets - 1;
        }
        for (; needed > 0 && count < room; needed--)
            numbers[count++] = asked;
    }
    return count;
}
