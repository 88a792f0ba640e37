/* The sender of a stream: it gathers datagrams into blocks, and paces their repair. */
#include "proto/stream/sender.h"

#include <math.h>
#include <string.h>

#include "proto/cipher.h"
#include "proto/numbers.h"
#include "proto/redundancy.h"
#include "proto/stream/closed.h"

/* Of the budget, a block may stay open for 20 thirtieths and be repaired for 7 more. The last
 * tenth is for jitter. */
enum {
    OPEN_PARTS = 20,
    REPAIR_PARTS = 7,
    BUDGET_PARTS = 30
};
/* Repair takes as long as its block did, but at least this long if the budget allows. */
#define LEAST_REPAIR_TIME (10 * NBF_MILLISECOND)
/* A sequence has 40 bits and never wraps. This leaves room for the blocks under way. */
#define LAST_OPENING_SEQUENCE ((UINT64_C(1) << 40) - (UINT64_C(1) << 32))

typedef struct nbf_origin {
    uint64_t transfer, sequence;
} origin;

struct nbfec_stream_sender {
    nbf_heap heap;
    nbf_cipher *cipher;
    nbfec_stream_sender_counts counts;
    origin origins[2], *origin; /* the other one serves blocks from before a change */

    uint16_t latency; /* milliseconds */
    bool fixed_share;
    double amount;                                      /* that share, or else the loss */
    uint32_t repair_counts[NBF_STREAM_MAX_PACKETS + 1]; /* for each K; 0 until worked out */

    nbf_queue untaken;
    uint32_t next_taken; /* the number of its first */

    nbf_datagram open; /* the header that the open block's repair will have */
    uint64_t opened;
    nbf_held *datagrams[NBF_STREAM_MAX_PACKETS];

    nbf_closed *oldest, *newest, *owing; /* owing is the first that owes repair */
    uint64_t due, interval;

    uint8_t wire[NBFEC_STREAM_MAX_DATAGRAM + NBFEC_STREAM_MAX_OVERHEAD];
};

static int begin_origin(nbfec_stream_sender *sender)
{
    origin *next = &sender->origins[sender->origin == sender->origins];
    if (!nbf_cipher_draw(sender->cipher, &next->transfer, &next->sequence))
        return NBFEC_ERROR_CRYPTO;
    sender->origin = next;
    return 0;
}

int nbfec_stream_sender_new(nbfec_stream_sender **result, const nbfec_stream_options *options)
{
    if (!result)
        return NBFEC_ERROR_NULL;
    *result = NULL;
    void *memory;
    int error = nbf_heap_new_owner(&memory, sizeof **result, options);
    if (error)
        return error;
    nbfec_stream_sender *sender = memory;
    sender->latency = 50;
    sender->amount = NBF_DEFAULT_LOSS;
    sender->open.type = NBF_TYPE_STREAM;
    error = nbf_cipher_new(&sender->cipher, options ? options->key : NULL);
    if (!error)
        error = begin_origin(sender);
    if (error)
        nbfec_stream_sender_free(sender);
    else
        *result = sender;
    return error;
}

void nbfec_stream_sender_free(nbfec_stream_sender *sender)
{
    if (!sender)
        return;
    nbf_cipher_free(sender->cipher);
    nbf_heap_free(&sender->heap);
}

void nbf_stream_sender_skip(nbfec_stream_sender *sender, uint32_t number, uint64_t sequence)
{
    sender->open.first = sender->next_taken = number;
    sender->origin->sequence = sequence;
}

const nbfec_stream_sender_counts *nbfec_stream_sender_count(const nbfec_stream_sender *sender)
{
    return sender ? &sender->counts : NULL;
}

int nbfec_stream_sender_set_latency(nbfec_stream_sender *sender, uint64_t latency)
{
    if (!sender)
        return NBFEC_ERROR_NULL;
    if (latency < NBF_MILLISECOND || latency > NBF_STREAM_MAX_LATENCY * NBF_MILLISECOND)
        return NBFEC_ERROR_LATENCY;
    sender->latency = (uint16_t)(latency / NBF_MILLISECOND);
    return 0;
}

static int set_amount(nbfec_stream_sender *sender, bool fixed_share, double amount, double most)
{
    if (!sender)
        return NBFEC_ERROR_NULL;
    if (!(amount >= 0 && amount <= most))
        return NBFEC_ERROR_REPAIR;
    sender->fixed_share = fixed_share;
    sender->amount = amount;
    memset(sender->repair_counts, 0, sizeof sender->repair_counts);
    return 0;
}

int nbfec_stream_sender_set_max_loss(nbfec_stream_sender *sender, double max_loss)
{
    return set_amount(sender, false, max_loss, 0.9);
}

int nbfec_stream_sender_set_repair(nbfec_stream_sender *sender, double share)
{
    return set_amount(sender, true, share, 10);
}

static uint32_t repair_count(nbfec_stream_sender *sender, uint32_t k)
{
    /* The small term keeps 10% of 30 from becoming 4. */
    if (sender->fixed_share)
        return (uint32_t)ceil(sender->amount * k * (1 - 1e-12));
    if (!sender->repair_counts[k])
        sender->repair_counts[k] = nbf_stream_packets_to_send(k, sender->amount) - k;
    return sender->repair_counts[k];
}

static uint64_t budget_share(const nbfec_stream_sender *sender, unsigned parts)
{
    return sender->open.latency * NBF_MILLISECOND * parts / BUDGET_PARTS;
}

static void skip_paid_blocks(nbfec_stream_sender *sender)
{
    while (sender->owing && !sender->owing->owed)
        sender->owing = sender->owing->next;
}

/* Well before a receiver with as much memory would have to give up waiting. */
static bool crowded(const nbfec_stream_sender *sender)
{
    return sender->heap.used > sender->heap.size / 4;
}

/* Drops the oldest block, unless it still owes repair. */
static bool forget(nbfec_stream_sender *sender)
{
    nbf_closed *block = sender->oldest;
    if (block == sender->owing)
        return false;
    sender->oldest = block->next;
    nbf_closed_free(&sender->heap, block);
    return true;
}

static void forget_old_blocks(nbfec_stream_sender *sender, uint64_t now)
{
    while (sender->oldest && (sender->oldest->forget_at <= now || crowded(sender)))
        if (!forget(sender))
            break;
}

/* Blocks are repaired in turn, at the slowest even pace that finishes each in time. */
static void schedule(nbfec_stream_sender *sender, nbf_closed *block, uint64_t now)
{
    *(sender->oldest ? &sender->newest->next : &sender->oldest) = block;
    sender->newest = block;
    if (!sender->owing) {
        sender->owing = block;
        sender->due = now;
        skip_paid_blocks(sender);
    }
    sender->interval = UINT64_MAX;
    uint64_t owed = 0;
    for (block = sender->owing; block; block = block->next) {
        owed += block->owed;
        uint64_t time = block->finish_by - nbf_least(block->finish_by, sender->due);
        sender->interval = nbf_least(sender->interval, time / nbf_most(owed, 1));
    }
}

static void close_block(nbfec_stream_sender *sender, uint64_t now)
{
    nbf_datagram *open = &sender->open;
    if (!open->source_packets)
        return;
    nbf_closed *block;
    while (!(block = nbf_closed_new(&sender->heap, open, sender->datagrams)) && forget(sender)) {
    }
    if (block) {
        uint64_t age = nbf_least(now - sender->opened, budget_share(sender, OPEN_PARTS));
        uint64_t time = nbf_most(age, LEAST_REPAIR_TIME);
        block->origin = sender->origin;
        block->owed = repair_count(sender, open->source_packets);
        block->finish_by =
            sender->opened + age + nbf_least(time, budget_share(sender, REPAIR_PARTS));
        block->forget_at = sender->opened + 2 * budget_share(sender, BUDGET_PARTS);
        schedule(sender, block, now);
    }
    for (size_t i = 0; i < open->source_packets; i++)
        nbf_held_release(&sender->heap, sender->datagrams[i]);
    sender->counts.blocks++;
    open->first += open->source_packets;
    open->source_packets = 0;
    open->payload_size = 0;
}

static uint64_t closing_time(const nbfec_stream_sender *sender)
{
    if (sender->open.source_packets == NBF_STREAM_MAX_PACKETS)
        return 0;
    return sender->open.source_packets ? sender->opened + budget_share(sender, OPEN_PARTS)
                                       : NBFEC_STREAM_NEVER;
}

int nbfec_stream_sender_close_block(nbfec_stream_sender *sender, uint64_t now)
{
    if (!sender)
        return NBFEC_ERROR_NULL;
    close_block(sender, now);
    return 0;
}

static bool fits(const nbfec_stream_sender *sender, size_t packet_size)
{
    const nbf_datagram *open = &sender->open;
    return (open->source_packets + 1u) * nbf_most(packet_size, open->payload_size) <=
           nbf_least(NBF_STREAM_MAX_BLOCK_SIZE, sender->heap.size / 16);
}

static int open_block(nbfec_stream_sender *sender, uint64_t now)
{
    sender->opened = now;
    sender->open.latency = sender->latency;
    if (sender->origin->sequence >= LAST_OPENING_SEQUENCE && !sender->untaken.first)
        return begin_origin(sender);
    return 0;
}

int nbfec_stream_sender_push(nbfec_stream_sender *sender, const void *datagram, size_t size,
                             uint64_t now)
{
    if (!sender || (!datagram && size))
        return NBFEC_ERROR_NULL;
    if (size > NBFEC_STREAM_MAX_DATAGRAM)
        return NBFEC_ERROR_DATAGRAM_SIZE;
    nbf_datagram *open = &sender->open;
    size_t packet_size = NBF_STREAM_LENGTH_SIZE + size;
    if (now >= closing_time(sender) || !fits(sender, packet_size))
        close_block(sender, now);
    forget_old_blocks(sender, now);
    int error = open->source_packets ? 0 : open_block(sender, now);
    if (error)
        return error;
    /* The last quarter is for coding what has been accepted. */
    nbf_held *held = sender->heap.used > sender->heap.size / 4 * 3
                         ? NULL
                         : nbf_held_new(&sender->heap, open->source_packets, datagram, size);
    if (!held)
        return NBFEC_ERROR_BACKLOG;
    sender->datagrams[open->source_packets++] = held;
    open->payload_size = (size_t)nbf_most(open->payload_size, packet_size);
    nbf_queue_add(&sender->untaken, held);
    sender->counts.source_bytes += size;
    return 0;
}

static int hand_out(nbfec_stream_sender *sender, origin *from, nbf_datagram datagram,
                    nbfec_datagram *result)
{
    datagram.transfer = from->transfer;
    datagram.sequence = from->sequence++;
    size_t size = nbf_cipher_write(sender->cipher, &datagram, sender->wire);
    if (!sender->wire[0])
        return NBFEC_ERROR_CRYPTO;
    *result = (nbfec_datagram){sender->wire, size};
    sender->counts.bytes += result->size;
    ++*(datagram.source_packets ? &sender->counts.repair : &sender->counts.source);
    return 1;
}

static int take_source(nbfec_stream_sender *sender, nbfec_datagram *result)
{
    nbf_held *held = nbf_queue_remove(&sender->untaken);
    nbf_datagram datagram = {
        .type = NBF_TYPE_STREAM,
        .id = held->id,
        .latency = sender->open.latency,
        .first = sender->next_taken++ - held->id,
        .payload = held->bytes,
        .payload_size = held->size,
    };
    int status = hand_out(sender, sender->origin, datagram, result);
    nbf_held_release(&sender->heap, held);
    return status;
}

static uint64_t repair_time(const nbfec_stream_sender *sender)
{
    return !sender->owing ? NBFEC_STREAM_NEVER : crowded(sender) ? 0 : sender->due;
}

int nbfec_stream_sender_take(nbfec_stream_sender *sender, nbfec_datagram *datagram, uint64_t now)
{
    if (!sender || !datagram)
        return NBFEC_ERROR_NULL;
    if (sender->untaken.first)
        return take_source(sender, datagram);
    if (now >= closing_time(sender))
        close_block(sender, now);
    forget_old_blocks(sender, now);
    while (sender->owing && now >= repair_time(sender)) {
        nbf_closed *block = sender->owing;
        bool made;
        while (!(made = nbf_closed_advance(&sender->heap, block)) && forget(sender)) {
        }
        block->owed = made ? block->owed - 1 : 0;
        sender->due += sender->interval;
        skip_paid_blocks(sender);
        if (made)
            return hand_out(sender, block->origin, block->datagram, datagram);
    }
    return 0;
}

uint64_t nbfec_stream_sender_deadline(const nbfec_stream_sender *sender)
{
    if (!sender)
        return NBFEC_STREAM_NEVER;
    return sender->untaken.first ? 0 : nbf_least(closing_time(sender), repair_time(sender));
}

int nbfec_stream_sender_more_repair(nbfec_stream_sender *sender, uint32_t number,
                                    nbfec_datagram *datagram)
{
    if (!sender || !datagram)
        return NBFEC_ERROR_NULL;
    nbf_closed *block = sender->oldest;
    while (block && number - block->datagram.first >= block->datagram.source_packets)
        block = block->next;
    if (!block)
        return 0;
    if (!nbf_closed_advance(&sender->heap, block))
        return NBFEC_ERROR_MEMORY;
    return hand_out(sender, block->origin, block->datagram, datagram);
}
