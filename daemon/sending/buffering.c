#include "daemon/sending/buffering.h"

#include "proto/coder.h"

/* A stripe takes one read from each block. This many rows make those reads efficient. */
enum {
    GOOD_ROWS = 32,
    STRIPES_A_SECOND = 4
};
#define SMALL_STRIPE_SIZE (2 * NBF_MEBIBYTE)
#define LARGEST_STRIPE_SIZE (32 * NBF_MEBIBYTE)
#define SMALL_PASS_SIZE (2 * NBF_MEBIBYTE)

static uint64_t row_size(const nbf_sender *sender)
{
    return (uint64_t)sender->options.layout.blocks * sender->options.layout.packet_size;
}

static uint64_t repair_rows(const nbf_sender *sender)
{
    return sender->rows - sender->options.layout.source_packets;
}

/* A sender with no pace to hold, which may be stopped at any moment, makes less repair ahead. */
static bool hasty(const nbf_sender *sender)
{
    return !sender->options.rate && sender->options.mode == NBF_SEND_UNTIL_REPORTS;
}

/* With passes of half the source's rows, the spool is no larger than the source, and the source is
 * read twice as fast as repair is sent. */
static uint32_t pass_rows(const nbf_sender *sender)
{
    uint64_t rows =
        nbf_most(sender->options.layout.source_packets / (hasty(sender) ? 8 : NBF_PASSES_HELD),
                 SMALL_PASS_SIZE / row_size(sender));
    return (uint32_t)nbf_most(1, nbf_least(rows, repair_rows(sender)));
}

static uint64_t coding_memory(const nbf_sender *sender)
{
    const nbf_layout *layout = &sender->options.layout;
    return nbf_layout_block_size(layout) + (uint64_t)pass_rows(sender) * layout->packet_size +
           nbf_coder_memory(layout);
}

uint64_t nbf_buffering_least(const nbf_sender *sender)
{
    return coding_memory(sender) + 2 * row_size(sender);
}

nbf_buffering nbf_buffering_choose(const nbf_sender *sender, uint64_t memory)
{
    uint64_t row = row_size(sender), spare = memory - coding_memory(sender);
    uint64_t stripe = nbf_least(nbf_most(SMALL_STRIPE_SIZE, GOOD_ROWS * row),
                                nbf_least(LARGEST_STRIPE_SIZE, spare / 2));
    /* Each stripe checks that the source is unchanged, so a slow sender gets short ones. */
    if (sender->options.rate)
        stripe = nbf_least(stripe, sender->options.rate / 8 / STRIPES_A_SECOND);
    nbf_buffering buffering = {
        .stripe_rows = (uint32_t)nbf_least(sender->rows, nbf_most(1, stripe / row)),
        .pass_rows = pass_rows(sender),
        .lead_rows = pass_rows(sender) / (hasty(sender) ? 2 : 1),
    };
    uint64_t held = nbf_least(repair_rows(sender), (uint64_t)NBF_PASSES_HELD * buffering.pass_rows);
    buffering.spool_in_memory = (held + 2 * buffering.stripe_rows) * row <= spare;
    return buffering;
}
