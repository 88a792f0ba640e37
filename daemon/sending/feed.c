#include "daemon/sending/feed.h"

#include <stdlib.h>

#include "daemon/loop/job.h"
#include "daemon/sending/spool.h"

/* The first row is sent as it is read, this many blocks at a time, so that the first packet does
 * not wait for a read from every block of a huge source. */
enum {
    FIRST_BLOCKS = 32
};

struct nbf_feed {
    nbf_source *source;
    nbf_spool *spool;
    uint64_t rows;
    uint32_t stripe_rows;
    void (*loaded)(void *context);
    void *context;

    nbf_stripe stripes[2];
    uint64_t stripes_loaded, stripes_sent;
    uint64_t next_row;
    uint32_t first_block, blocks_loaded; /* of the stripe being loaded */
    nbf_job job;
    uint8_t packets[];
};

static nbf_stripe *stripe_to_load(nbf_feed *feed)
{
    return &feed->stripes[feed->stripes_loaded % 2];
}

static uint32_t blocks_after_load(const nbf_feed *feed)
{
    uint32_t blocks = feed->source->layout.blocks;
    return feed->next_row ? blocks
                          : (uint32_t)nbf_least(blocks, feed->blocks_loaded + FIRST_BLOCKS);
}

static bool load(void *context, nbf_problem *problem)
{
    nbf_feed *feed = context;
    const nbf_layout *layout = &feed->source->layout;
    const nbf_stripe *stripe = stripe_to_load(feed);
    size_t size = (size_t)stripe->rows * layout->packet_size;
    for (uint32_t column = feed->blocks_loaded; column < blocks_after_load(feed); column++) {
        uint32_t block = (feed->first_block + column) % layout->blocks;
        uint8_t *packets = stripe->packets + block * size;
        uint64_t place = (uint64_t)block * layout->source_packets + stripe->first_row;
        bool read =
            stripe->first_row < layout->source_packets
                ? nbf_source_read(feed->source, packets, size, place * layout->packet_size, problem)
                : nbf_spool_read(feed->spool, packets, block, stripe->first_row, stripe->rows,
                                 problem);
        if (!read)
            return false;
    }
    return nbf_source_unchanged(feed->source, problem);
}

static uint32_t rows_available(const nbf_feed *feed)
{
    uint32_t source_rows = feed->source->layout.source_packets;
    if (feed->next_row >= source_rows)
        return nbf_spool_available(feed->spool, feed->next_row);
    /* The last source row holds the footer. */
    return source_rows - !nbf_spool_scanned(feed->spool) - (uint32_t)feed->next_row;
}

static void advance(void *context)
{
    nbf_feed *feed = context;
    if (!nbf_job_idle(&feed->job) || feed->stripes_loaded == feed->stripes_sent + 2 ||
        feed->next_row == feed->rows)
        return;
    nbf_stripe *stripe = stripe_to_load(feed);
    stripe->first_row = feed->next_row;
    /* Stripes start at one row and double, so that the first packet leaves at once. */
    stripe->rows =
        (uint32_t)nbf_least(nbf_least(feed->stripe_rows, feed->next_row + 1), rows_available(feed));
    if (stripe->rows)
        nbf_job_start(&feed->job);
}

static void on_loaded(void *context)
{
    nbf_feed *feed = context;
    feed->blocks_loaded = blocks_after_load(feed);
    if (feed->blocks_loaded == feed->source->layout.blocks) {
        feed->next_row += stripe_to_load(feed)->rows;
        feed->stripes_loaded++;
        feed->first_block = feed->blocks_loaded = 0;
        nbf_spool_release(feed->spool, feed->next_row);
    }
    advance(feed);
    feed->loaded(feed->context);
}

nbf_feed *nbf_feed_new(nbf_loop *loop, nbf_source *source, const nbf_sender *sender,
                       nbf_buffering buffering, void (*loaded)(void *context), void *context)
{
    size_t stripe_size =
        (size_t)buffering.stripe_rows * source->layout.blocks * source->layout.packet_size;
    nbf_problem problem = {"out of memory"};
    nbf_feed *feed = malloc(sizeof *feed + 2 * stripe_size);
    nbf_spool *spool =
        feed ? nbf_spool_new(loop, source, sender->rows, buffering, advance, feed, &problem) : NULL;
    if (!spool) {
        free(feed);
        nbf_loop_fail(loop, &problem);
        return NULL;
    }
    *feed = (nbf_feed){
        .source = source,
        .spool = spool,
        .rows = sender->rows,
        .stripe_rows = buffering.stripe_rows,
        .first_block = sender->first_block,
        .loaded = loaded,
        .context = context,
        .stripes = {{.packets = feed->packets}, {.packets = feed->packets + stripe_size}},
        .job = {.loop = loop, .work = load, .done = on_loaded, .context = feed},
    };
    advance(feed);
    return feed;
}

void nbf_feed_free(nbf_feed *feed)
{
    if (feed)
        nbf_spool_free(feed->spool);
    free(feed);
}

const nbf_stripe *nbf_feed_stripe(nbf_feed *feed, const nbf_sender *sender)
{
    if (feed->stripes_loaded == 0)
        return sender->column < feed->blocks_loaded ? &feed->stripes[0] : NULL;
    while (feed->stripes_sent < feed->stripes_loaded) {
        const nbf_stripe *stripe = &feed->stripes[feed->stripes_sent % 2];
        if (sender->row < stripe->first_row + stripe->rows)
            return stripe;
        feed->stripes_sent++;
        advance(feed);
    }
    return NULL;
}

bool nbf_feed_scanned(const nbf_feed *feed)
{
    return nbf_spool_scanned(feed->spool);
}
