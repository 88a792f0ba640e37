#include "proto/receiver.h"

/* An end may overtake the last packets by this much. */
#define STRAGGLER_TIME (500 * NBF_MILLISECOND)
#define STALL_TIME (5 * NBF_SECOND)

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
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        if (receiver->transfers[i].ledger && receiver->transfers[i].id == id)
            return &receiver->transfers[i];
    return NULL;
}

static nbf_transfer *admit(nbf_receiver *receiver, const nbf_datagram *datagram, uint64_t now)
{
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        nbf_transfer *transfer = &receiver->transfers[i];
        if (transfer->ledger)
            continue;
        *transfer =
            (nbf_transfer){.id = datagram->transfer, .layout = layout_of(datagram), .started = now};
        transfer->ledger = nbf_ledger_new(&transfer->layout);
        return transfer->ledger ? transfer : NULL;
    }
    return NULL;
}

/* transfer is the one that the packet claims to be part of, if that is known. */
static bool plausible(const nbf_datagram *datagram, const nbf_transfer *transfer)
{
    nbf_layout layout = layout_of(datagram);
    if (datagram->block >= datagram->blocks)
        return false;
    if (!transfer)
        return nbf_layout_valid(&layout);
    return layout.packet_size == transfer->layout.packet_size &&
           layout.source_packets == transfer->layout.source_packets &&
           layout.blocks == transfer->layout.blocks && layout.profile == transfer->layout.profile;
}

bool nbf_receiver_push(nbf_receiver *receiver, const uint8_t *bytes, size_t size, uint64_t now,
                       nbf_arrival *arrival)
{
    nbf_datagram datagram;
    nbf_verdict verdict = nbf_datagram_read(&datagram, bytes, size);
    nbf_transfer *transfer = NULL;
    if (verdict == NBF_DATAGRAM_GOOD) {
        transfer = find(receiver, datagram.transfer);
        if (datagram.type > NBF_TYPE_END)
            verdict = NBF_DATAGRAM_UNSUPPORTED;
        else if (datagram.type == NBF_TYPE_FILES && !plausible(&datagram, transfer))
            verdict = NBF_DATAGRAM_INVALID;
    }
    receiver->datagrams[verdict]++;
    if (verdict != NBF_DATAGRAM_GOOD)
        return false;
    if (datagram.type == NBF_TYPE_END) {
        if (transfer) {
            nbf_window_add(&transfer->window, datagram.sequence);
            transfer->ended = true;
        }
        return false;
    }

    if (!transfer)
        transfer = admit(receiver, &datagram, now);
    int64_t slot = NBF_LEDGER_NO_MEMORY;
    if (transfer) {
        nbf_window_add(&transfer->window, datagram.sequence);
        slot = nbf_ledger_add(transfer->ledger, datagram.block, datagram.id);
    }
    receiver->turned_away += slot == NBF_LEDGER_NO_MEMORY;
    if (slot < 0)
        return false;
    receiver->last_progress = transfer->last_progress = now;
    *arrival = (nbf_arrival){transfer, (uint64_t)slot, datagram.payload};
    return true;
}

static bool lacks_packets(const nbf_transfer *transfer)
{
    return nbf_ledger_progress(transfer->ledger)->missing > 0;
}

nbf_receiver_outlook nbf_receiver_look(const nbf_receiver *receiver, uint64_t now)
{
    size_t known = 0, ended = 0;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        const nbf_transfer *transfer = &receiver->transfers[i];
        if (!transfer->ledger)
            continue;
        /* Solving and verifying are progress too. */
        if (!lacks_packets(transfer))
            return NBF_RECEIVER_WAITING;
        known++;
        ended += transfer->ended;
    }
    uint64_t quiet = now - receiver->last_progress;
    if (known && ended == known && quiet >= STRAGGLER_TIME)
        return NBF_RECEIVER_SENDERS_ENDED;
    if (receiver->timeout && quiet >= receiver->timeout)
        return NBF_RECEIVER_TIMED_OUT;
    return NBF_RECEIVER_WAITING;
}

nbf_transfer *nbf_receiver_stalled(nbf_receiver *receiver, uint64_t now)
{
    nbf_transfer *stalest = NULL;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++) {
        nbf_transfer *transfer = &receiver->transfers[i];
        if (!transfer->ledger)
            return NULL;
        if (lacks_packets(transfer) && now - transfer->last_progress >= STALL_TIME &&
            (!stalest || transfer->last_progress < stalest->last_progress))
            stalest = transfer;
    }
    return stalest;
}

void nbf_transfer_forget(nbf_transfer *transfer)
{
    nbf_ledger_free(transfer->ledger);
    transfer->ledger = NULL;
    transfer->context = NULL;
}
