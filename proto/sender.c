#include "proto/sender.h"

#include "proto/datagram.h"
#include "proto/redundancy.h"

enum {
    MIN_ENDS = 8
};

static void begin_row(nbf_sender *sender, uint64_t row)
{
    sender->row = row;
    sender->column = 0;
    sender->first_block = nbf_random_below(&sender->random, sender->options.layout.blocks);
}

void nbf_sender_init(nbf_sender *sender, const nbf_sender_options *options)
{
    *sender = (nbf_sender){
        .options = *options,
        .more = options->mode == NBF_SEND_PIPE,
        .ends_left = (uint32_t)nbf_most(MIN_ENDS, nbf_packets_to_send(1, 1, options->max_loss)),
        .pacer = {.rate = options->rate},
        .random = {options->transfer},
    };
    if (sender->more)
        return;
    sender->rows_enough = nbf_rows_to_send(&options->layout, 1, options->max_loss);
    sender->rows = options->mode == NBF_SEND_ENOUGH ? sender->rows_enough : NBF_ENDLESS;
    begin_row(sender, 0);
}

static void take_packet(nbf_sender *sender, const nbf_stripe *stripe, nbf_datagram *datagram)
{
    const nbf_layout *layout = &sender->options.layout;
    uint32_t block = (sender->first_block + sender->column) % layout->blocks;
    size_t place = (size_t)block * stripe->rows + (size_t)(sender->row - stripe->first_row);

    datagram->type = sender->segments ? NBF_TYPE_PIPE : NBF_TYPE_FILES;
    datagram->segment = sender->segments ? (uint16_t)(sender->segments - 1) : 0;
    datagram->wants_reports = sender->options.mode == NBF_SEND_UNTIL_REPORTS;
    datagram->profile = (uint8_t)layout->profile;
    datagram->id = (uint32_t)sender->row;
    datagram->source_packets = (uint16_t)layout->source_packets;
    datagram->block = (uint16_t)block;
    datagram->blocks = (uint16_t)layout->blocks;
    datagram->payload = stripe->packets + place * layout->packet_size;
    datagram->payload_size = layout->packet_size;

    if (++sender->column == layout->blocks)
        begin_row(sender, sender->row + 1);
}

size_t nbf_sender_next(nbf_sender *sender, const nbf_stripe *stripe, uint64_t now, uint8_t *bytes)
{
    /* A sequence number must never come twice in one transfer. */
    uint64_t sequence = (sender->options.first_sequence + sender->datagrams) % NBF_SEQUENCES;
    if (sender->datagrams++ && sequence == 0)
        sender->options.transfer = nbf_random_next(&sender->random);
    nbf_datagram datagram = {
        .type = NBF_TYPE_END,
        .transfer = sender->options.transfer,
        .sequence = sequence,
    };
    if (sender->row < sender->rows)
        take_packet(sender, stripe, &datagram);
    else
        sender->ends_left--;
    size_t size = nbf_cipher_write(sender->options.cipher, &datagram, bytes);
    sender->bytes += size + sender->options.network_size;
    nbf_pacer_spend(&sender->pacer, size + sender->options.network_size, now);
    return size;
}

bool nbf_sender_wants_segment(const nbf_sender *sender)
{
    return sender->more && sender->row == sender->rows;
}

uint64_t nbf_sender_begin_segment(nbf_sender *sender, const nbf_segment *segment)
{
    const nbf_layout *layout = &segment->layout;
    sender->options.layout = *layout;
    sender->rows = segment->stripe.rows;
    sender->segments++;
    sender->more = !segment->last;
    begin_row(sender, 0);

    uint64_t bits = 8 * sender->rows * layout->blocks *
                    (layout->packet_size + nbf_cipher_overhead(sender->options.cipher) +
                     sender->options.network_size);
    uint64_t rate = sender->options.rate;
    if (segment->least_time)
        rate = nbf_least(rate ? rate : UINT64_MAX,
                         nbf_most(1, bits * NBF_SECOND / segment->least_time));
    sender->pacer.rate = rate;
    return rate ? bits * NBF_SECOND / rate : 0;
}

void nbf_sender_stop(nbf_sender *sender, uint64_t least_rows)
{
    sender->rows = nbf_most(sender->row, least_rows);
    sender->more = false;
}

bool nbf_sender_done(const nbf_sender *sender)
{
    return sender->ends_left == 0;
}
