#include "proto/sender.h"

#include "proto/datagram.h"
#include "proto/redundancy.h"

enum {
    MIN_ENDS = 8
};

void nbf_sender_init(nbf_sender *sender, const nbf_sender_options *options)
{
    const nbf_layout *layout = &options->layout;
    *sender = (nbf_sender){
        .options = *options,
        .rows = nbf_packets_to_send(
            nbf_packets_needed(layout->profile, layout->source_packets, options->max_loss),
            layout->blocks, options->max_loss),
        .ends_left = (uint32_t)nbf_most(MIN_ENDS, nbf_packets_to_send(1, 1, options->max_loss)),
        .pacer = {.rate = options->rate},
        .random = {options->transfer},
    };
}

static void take_packet(nbf_sender *sender, const nbf_stripe *stripe, nbf_datagram *datagram)
{
    const nbf_layout *layout = &sender->options.layout;
    if (sender->column == 0)
        sender->first_block = nbf_random_below(&sender->random, layout->blocks);
    uint32_t block = (sender->first_block + sender->column) % layout->blocks;
    size_t place = (size_t)block * stripe->rows + (sender->row - stripe->first_row);

    datagram->type = NBF_TYPE_FILES;
    datagram->profile = (uint8_t)layout->profile;
    datagram->id = sender->row;
    datagram->source_packets = (uint16_t)layout->source_packets;
    datagram->block = (uint16_t)block;
    datagram->blocks = (uint16_t)layout->blocks;
    datagram->payload = stripe->packets + place * layout->packet_size;
    datagram->payload_size = layout->packet_size;

    if (++sender->column == layout->blocks) {
        sender->column = 0;
        sender->row++;
    }
}

size_t nbf_sender_next(nbf_sender *sender, const nbf_stripe *stripe, uint64_t now, uint8_t *bytes)
{
    nbf_datagram datagram = {
        .type = NBF_TYPE_END,
        .transfer = sender->options.transfer,
        .sequence = sender->datagrams++,
    };
    if (sender->row < sender->rows)
        take_packet(sender, stripe, &datagram);
    else
        sender->ends_left--;
    size_t size = nbf_datagram_write(&datagram, bytes);
    sender->bytes += size + sender->options.network_size;
    nbf_pacer_spend(&sender->pacer, size + sender->options.network_size, now);
    return size;
}

bool nbf_sender_done(const nbf_sender *sender)
{
    return sender->ends_left == 0;
}
