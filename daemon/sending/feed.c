#include "daemon/sending/feed.h"

#include <stdlib.h>

#include "daemon/job.h"
#include "daemon/sending/spool.h"

/* A stripe takes one read from each block. This many rows make those reads efficient. */
enum {
    GOOD_ROWS = 32
};
#define MIN_STRIPE_SIZE (2 * NBF_MEBIBYTE)
#define MAX_STRIPE_SIZE (32 * NBF_MEBIBYTE)

struct nbf_feed {
    nbf_source *source;
    nbf_spool *spool;
    uint32_t rows, stripe_rows;
    void (*loaded)(void *context);
    void *context;

    nbf_stripe stripes[2];
    uint64_t stripes_loaded, stripes_sent;
    uint32_t next_row;
    nbf_job job; /* loads a stripe */
    uint8_t packets[];
};

static nbf_stripe *stripe_to_load(nbf_feed *feed)
{
    return &feed->stripes[feed->stripes_loaded % 2];
}

static bool load(void *context, nbf_problem *problem)
{
    nbf_feed *feed = context;
    const nbf_layout *layout = &feed->source->layout;
    const nbf_stripe *stripe = stripe_to_load(feed);
    size_t size = (size_t)stripe->rows * layout->packet_size;
    for (uint32_t block = 0; block < layout->blocks; block++) {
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
    return stripe->first_row >= layout->source_packets ||
           nbf_source_unchanged(feed->source, problem);
}

static uint32_t rows_available(const nbf_feed *feed)
{
    uint32_t source_rows = feed->source->layout.source_packets;
    if (feed->next_row >= source_rows)
        return nbf_spool_available(feed->spool, feed->next_row);
    /* The last source row holds the footer. */
    return source_rows - !nbf_spool_scanned(feed->spool) - feed->next_row;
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
    feed->next_row += stripe_to_load(feed)->rows;
    feed->stripes_loaded++;
    nbf_spool_release(feed->spool, feed->next_row);
    advance(feed);
    feed->loaded(feed->context);
}

nbf_feed *nbf_feed_new(nbf_loop *loop, nbf_source *source, uint32_t rows,
                       void (*loaded)(void *context), void *context)
{
    uint64_t row_size = (uint64_t)source->layout.blocks * source->layout.packet_size;
    uint64_t budget = nbf_least(MAX_STRIPE_SIZE, nbf_most(MIN_STRIPE_SIZE, GOOD_ROWS * row_size));
    uint32_t stripe_rows = (uint32_t)nbf_least(rows, nbf_most(1, budget / row_size));
    size_t stripe_size = (size_t)(stripe_rows * row_size);

    nbf_problem problem = {"out of memory"};
    nbf_feed *feed = malloc(sizeof *feed + 2 * stripe_size);
    nbf_spool *spool = feed ? nbf_spool_new(loop, source, rows, advance, feed, &problem) : NULL;
    if (!spool) {
        free(feed);
        nbf_loop_fail(loop, &problem);
        return NULL;
    }
    *feed = (nbf_feed){
        .source = source,
        .spool = spool,
        .rows = rows,
        .stripe_rows = stripe_rows,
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

const nbf_stripe *nbf_feed_stripe(nbf_feed *feed, uint32_t row)
{
    while (feed->stripes_sent < feed->stripes_loaded) {
        const nbf_stripe *stripe = &feed->stripes[feed->stripes_sent % 2];
        if (row < stripe->first_row + stripe->rows)
            return stripe;
        feed->stripes_sent++;
        advance(feed);
    }
    return NULL;
}
