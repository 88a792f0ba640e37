#include "proto/receiver.h"

/* A later datagram may overtake the last packets by this much. */
#define STRAGGLER_TIME (500 * NBF_MILLISECOND)
#define STRAY_TIME NBF_SECOND
#define STALL_TIME (5 * NBF_SECOND)
#define IDLE_TIME (60 * NBF_SECOND)
#define MAX_BATCH_SIZE (32 * NBF_MEBIBYTE)
enum {
    /* Bytes for the ids of repair packets, for each source packet: enough at about 15% loss, and
     * enough for a late joiner that gets nothing else. */
    USUAL_ID_SIZE = 1,
    AMPLE_ID_SIZE = 7,
    CALLER_SIZE = 64 * 1024, /* for the caller's records of a transfer */
    /* Junk that is whole at once cannot be evicted, so some places wait for a third packet. */
    RESERVED_PLACES = 8,
    HEARD_FOR_RESERVE = 3
};

static nbf_layout layout_of(const nbf_datagram *datagram)
{
    return (nbf_layout){
        .packet_size = (uint32_t)datagram->payload_size,
        .source_packets = datagram->source_packets,
        .blocks = datagram->blocks,
        .profile = datagram->profile,
    };
}

static nbf_transfer *find(nbf_receiver *receiver, uint64_t id)
{
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        size_t at = (receiver->latest + i) % NBF_MAX_TRANSFERS;
        if (receiver->transfers[at].id == id && nbf_transfer_open(&receiver->transfers[at])) {
            receiver->latest = at;
            return &receiver->transfers[at];
        }
    }
    return NULL;
}

static bool ignored(nbf_receiver *receiver, uint64_t id, uint64_t now)
{
    return nbf_roster_hear(&receiver->delivered, id, now) ||
           nbf_roster_hear(&receiver->failed, id, now);
}

static uint64_t buffers_size(const nbf_layout *layout, uint64_t batch)
{
    uint64_t ids = layout->source_packets + nbf_ledger_max_repair(layout);
    return CALLER_SIZE + ids * sizeof(uint32_t) +
           2 * batch * (layout->packet_size + NBF_BATCH_OVERHEAD);
}

/* With no other transfer. A pipe gathers one segment while the one before is written. */
static uint64_t least_memory(const nbf_layout *layout, bool pipe, uint64_t id_size)
{
    uint64_t slots = nbf_ledger_repair_slot(layout, layout->blocks);
    return nbf_solver_memory(layout) + nbf_ledger_memory(layout) +
           buffers_size(layout, NBF_MIN_BATCH) + id_size * nbf_layout_packets(layout) +
           (pipe ? slots * layout->packet_size + nbf_layout_size(layout) : 0);
}

/* Returns true if the transfer can never be admitted. One stray datagram is not worth a word. */
static bool refuse(nbf_receiver *receiver, uint64_t heard, uint64_t now, nbf_arrival *arrival)
{
    const nbf_datagram *datagram = &arrival->datagram;
    nbf_layout layout = layout_of(datagram);
    bool pipe = datagram->type == NBF_TYPE_PIPE;
    bool large = !pipe && receiver->max_size && nbf_layout_size(&layout) > receiver->max_size;
    uint64_t memory = least_memory(&layout, pipe, USUAL_ID_SIZE);
    if (!large && (!receiver->allowance.limit || memory <= receiver->allowance.limit))
        return false;
    if (heard > 1) {
        arrival->refusal = large ? NBF_REFUSED_SIZE : NBF_REFUSED_MEMORY;
        arrival->needed =
            large ? nbf_layout_size(&layout) : least_memory(&layout, pipe, AMPLE_ID_SIZE);
        nbf_roster_add(&receiver->failed, datagram->transfer, now, NBF_GIVEN_UP);
    }
    return true;
}

static bool reserve_solver(nbf_receiver *receiver, nbf_transfer *transfer, const nbf_layout *layout)
{
    uint64_t size = nbf_solver_memory(layout), shared = nbf_most(receiver->solver, size);
    if (!nbf_allowance_take(&receiver->allowance, shared - receiver->solver))
        return false;
    receiver->solver = shared;
    transfer->solver = nbf_most(transfer->solver, size);
    return true;
}

static bool equip(nbf_receiver *receiver, nbf_transfer *transfer, bool pipe)
{
    const nbf_layout *layout = &transfer->layout;
    nbf_allowance *allowance = &receiver->allowance;
    if (!reserve_solver(receiver, transfer, layout))
        return false;
    /* Each takes only a share of what is spare, which leaves room for the next. */
    uint64_t size = nbf_least(MAX_BATCH_SIZE, nbf_allowance_spare(allowance) / 10);
    uint64_t batch = nbf_least(size / (layout->packet_size + NBF_BATCH_OVERHEAD),
                               nbf_layout_packets(layout) + NBF_MIN_BATCH);
    transfer->batch = pipe ? 0 : (size_t)nbf_most(batch, NBF_MIN_BATCH);
    if (!nbf_allowance_take(allowance, buffers_size(layout, transfer->batch)))
        return false;
    transfer->buffers = buffers_size(layout, transfer->batch);
    if (pipe)
        transfer->pipe = nbf_allowance_allocate(allowance, sizeof *transfer->pipe);
    else
        transfer->ledger = nbf_ledger_new(layout, allowance);
    if (transfer->pipe)
        transfer->pipe->allowance = allowance;
    return nbf_transfer_open(transfer);
}

static nbf_transfer *admit(nbf_receiver *receiver, const nbf_datagram *datagram, uint64_t heard,
                           uint64_t now)
{
    size_t places = NBF_MAX_TRANSFERS - (heard < HEARD_FOR_RESERVE ? RESERVED_PLACES : 0);
    for (size_t i = 0; i < places; i++) {
        nbf_transfer *transfer = &receiver->transfers[i];
        if (nbf_transfer_open(transfer))
            continue;
        *transfer = (nbf_transfer){
            .id = datagram->transfer,
            .layout = layout_of(datagram),
            .heard = heard,
            .started = now,
            .last_progress = now,
            .last_needed = now,
        };
        if (equip(receiver, transfer, datagram->type == NBF_TYPE_PIPE))
            return transfer;
        nbf_receiver_close(receiver, transfer, now, 0);
        break;
    }
    return NULL;
}

/* transfer is the one that the packet claims to be part of, if that is known. */
static bool plausible(const nbf_datagram *datagram, const nbf_transfer *transfer)
{
    nbf_layout layout = layout_of(datagram);
    if (datagram->block >= datagram->blocks)
        return false;
    if (datagram->type == NBF_TYPE_PIPE)
        return (!transfer || transfer->pipe) && nbf_layout_valid(&layout) &&
               nbf_layout_size(&layout) <= NBF_MAX_SEGMENT_SIZE;
    if (!transfer)
        return nbf_layout_valid(&layout);
    return transfer->ledger && nbf_layout_equal(&layout, &transfer->layout);
}

static int64_t add_to_pipe(nbf_receiver *receiver, nbf_transfer *transfer,
                           const nbf_datagram *datagram, uint64_t now)
{
    nbf_reassembly *pipe = transfer->pipe;
    transfer->layout = layout_of(datagram);
    if (!reserve_solver(receiver, transfer, &transfer->layout)) {
        pipe->starved = pipe->checked + 1;
        return NBF_LEDGER_NO_MEMORY;
    }
    bool overtaken = pipe->heard > pipe->checked + 1;
    int64_t slot = nbf_reassembly_add(pipe, datagram->segment, &transfer->layout, datagram->block,
                                      datagram->id, datagram->payload);
    if (!overtaken || (slot >= 0 && datagram->segment == (uint16_t)pipe->checked))
        transfer->last_needed = now;
    return slot;
}

/* Solving, verifying and writing are progress too. */
static bool waits_for_packets(const nbf_transfer *transfer)
{
    if (transfer->working)
        return false;
    if (!transfer->pipe)
        return nbf_ledger_progress(transfer->ledger)->missing > 0;
    const nbf_held_segment *segment = nbf_reassembly_gathering(transfer->pipe);
    return !transfer->pipe->whole && !nbf_reassembly_ready(transfer->pipe) &&
           (!segment || nbf_ledger_progress(segment->ledger)->missing > 0);
}

/* Evicts the stray that was heard least, for a transfer that was heard more than twice as often.
 * So junk does not displace junk, nor two that start together each other. */
static bool make_room(nbf_receiver *receiver, uint64_t heard, uint64_t now)
{
    nbf_transfer *least = NULL;
    for (size_t i = 0; receiver->evict && i < NBF_MAX_TRANSFERS; i++) {
        nbf_transfer *stray = &receiver->transfers[i];
        if (nbf_transfer_open(stray) && !nbf_transfer_established(stray) &&
            2 * stray->heard < heard && waits_for_packets(stray) &&
            (!least || stray->heard < least->heard))
            least = stray;
    }
    if (least)
        receiver->evict(receiver->context, least, now);
    return least;
}

/* Returns the slot, or why there is none. */
static int64_t add(nbf_receiver *receiver, uint64_t now, nbf_arrival *arrival)
{
    const nbf_datagram *datagram = &arrival->datagram;
    if (!arrival->transfer) {
        if (receiver->full || ignored(receiver, datagram->transfer, now))
            return NBF_LEDGER_USELESS;
        uint64_t heard = nbf_sight(receiver->sightings, datagram->transfer);
        if (refuse(receiver, heard, now, arrival))
            return NBF_LEDGER_USELESS;
        while (!(arrival->transfer = admit(receiver, datagram, heard, now)))
            if (!make_room(receiver, heard, now))
                return NBF_LEDGER_NO_MEMORY;
    } else {
        arrival->transfer->heard++;
    }
    nbf_transfer *transfer = arrival->transfer;
    /* A pipe's segment numbers come round again, so there a replay could pass for new. */
    if (!nbf_window_add(&transfer->window, datagram->sequence) && transfer->pipe &&
        receiver->cipher)
        return NBF_LEDGER_USELESS;
    transfer->wants_reports |= datagram->wants_reports;
    for (uint64_t starved = transfer->pipe ? transfer->pipe->starved : 0;;) {
        int64_t slot = transfer->pipe
                           ? add_to_pipe(receiver, transfer, datagram, now)
                           : nbf_ledger_add(transfer->ledger, datagram->block, datagram->id);
        if (slot != NBF_LEDGER_NO_MEMORY || !make_room(receiver, transfer->heard, now))
            return slot;
        if (transfer->pipe)
            transfer->pipe->starved = starved;
    }
}

bool nbf_receiver_push(nbf_receiver *receiver, const uint8_t *bytes, size_t size, uint64_t now,
                       nbf_arrival *arrival)
{
    *arrival = (nbf_arrival){0};
    nbf_datagram *datagram = &arrival->datagram;
    nbf_verdict verdict = nbf_cipher_read(receiver->cipher, datagram, bytes, size);
    int64_t slot = NBF_LEDGER_USELESS;
    if (verdict == NBF_DATAGRAM_GOOD) {
        nbf_transfer *transfer = arrival->transfer = find(receiver, datagram->transfer);
        if (datagram->type == NBF_TYPE_FILES || datagram->type == NBF_TYPE_PIPE) {
            slot =
                plausible(datagram, transfer) ? add(receiver, now, arrival) : NBF_SEGMENT_MISMATCH;
        } else if (datagram->type == NBF_TYPE_END && transfer) {
            nbf_window_add(&transfer->window, datagram->sequence);
            transfer->ended = true;
        } else if (datagram->type == NBF_TYPE_STREAM) {
            verdict = NBF_DATAGRAM_UNSUPPORTED;
        }
    }
    if (slot == NBF_SEGMENT_MISMATCH)
        verdict = NBF_DATAGRAM_INVALID;
    receiver->datagrams[verdict]++;
    arrival->good = verdict == NBF_DATAGRAM_GOOD;
    if (slot == NBF_LEDGER_NO_MEMORY) {
        receiver->turned_away++;
        receiver->crowded_until = now + STRAY_TIME;
    }
    if (slot < 0)
        return false;
    receiver->last_progress = arrival->transfer->last_progress = now;
    arrival->slot = (uint64_t)slot;
    arrival->packet = datagram->payload;
    return true;
}

bool nbf_receiver_timed_out(const nbf_receiver *receiver, uint64_t now)
{
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        if (nbf_transfer_open(&receiver->transfers[i]) &&
            !waits_for_packets(&receiver->transfers[i]))
            return false;
    return receiver->timeout && now - receiver->last_progress >= receiver->timeout;
}

bool nbf_receiver_hopeful(const nbf_receiver *receiver, uint64_t now)
{
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        const nbf_transfer *transfer = &receiver->transfers[i];
        if (nbf_transfer_open(transfer) &&
            (!waits_for_packets(transfer) || nbf_transfer_established(transfer) ||
             now - transfer->last_progress <
                 (nbf_transfer_confirmed(transfer) ? STALL_TIME : STRAY_TIME)))
            return true;
    }
    return false;
}

nbf_outlook nbf_receiver_look(const nbf_receiver *receiver, const nbf_transfer *transfer,
                              uint64_t now)
{
    if (!waits_for_packets(transfer))
        return NBF_TRANSFER_GOING;
    const nbf_reassembly *pipe = transfer->pipe;
    bool confirmed = nbf_transfer_confirmed(transfer), crowded = now < receiver->crowded_until;
    uint64_t quiet = now - transfer->last_progress;
    if (pipe && confirmed && pipe->heard > pipe->checked + 1 &&
        now - transfer->last_needed >= STRAGGLER_TIME)
        return NBF_TRANSFER_GAP;
    if (transfer->ended && quiet >= STRAGGLER_TIME)
        return NBF_TRANSFER_ENDED;

    /* A pipe cannot be taken up again, and its input may simply be silent between segments. */
    bool begun = pipe && nbf_transfer_established(transfer);
    if (begun && !crowded && !nbf_reassembly_gathering(pipe))
        return NBF_TRANSFER_GOING;
    uint64_t patience = begun || !crowded ? IDLE_TIME : confirmed ? STALL_TIME : STRAY_TIME;
    return quiet >= patience ? NBF_TRANSFER_STALLED : NBF_TRANSFER_GOING;
}

void nbf_receiver_close(nbf_receiver *receiver, nbf_transfer *transfer, uint64_t now,
                        uint64_t until)
{
    if (until)
        nbf_roster_add(until == NBF_NEVER ? &receiver->delivered : &receiver->failed, transfer->id,
                       now, until);
    nbf_ledger_free(transfer->ledger);
    if (transfer->pipe)
        nbf_reassembly_close(transfer->pipe);
    nbf_allowance_free(&receiver->allowance, transfer->pipe, sizeof *transfer->pipe);
    nbf_allowance_give(&receiver->allowance, transfer->buffers);
    *transfer = (nbf_transfer){0};

    uint64_t solver = 0;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        solver = nbf_most(solver, receiver->transfers[i].solver);
    nbf_allowance_give(&receiver->allowance, receiver->solver - solver);
    receiver->solver = solver;
}
