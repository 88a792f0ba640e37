#include "rig.h"

#include <stdlib.h>
#include <string.h>

#include "proto/bytes.h"

enum {
    MAX_RECORDS = 1 << 18
};

static uint8_t scratch[NBFEC_STREAM_MAX_DATAGRAM];

static const uint8_t *contents(uint32_t number, size_t size)
{
    static uint8_t noise[NBFEC_STREAM_MAX_DATAGRAM + 4099];
    if (!noise[0])
        fill_randomly(noise, sizeof noise, 1);
    memcpy(scratch, noise + number % 4099, size);
    if (size >= 4)
        nbf_put(scratch, 4, number);
    return scratch;
}

void rig_restart_sender(rig *r)
{
    nbfec_stream_sender_free(r->sender);
    assert_int_equal(nbfec_stream_sender_new(&r->sender, &r->options), 0);
}

void rig_restart_receiver(rig *r)
{
    nbfec_stream_receiver_free(r->receiver);
    assert_int_equal(nbfec_stream_receiver_new(&r->receiver, &r->options), 0);
    r->counts = nbfec_stream_receiver_count(r->receiver);
}

void rig_open(rig *r, nbf_channel_model model, nbfec_stream_options options)
{
    *r = (rig){.options = options, .budget = 50 * MS, .now = NBF_SECOND};
    r->records = calloc(MAX_RECORDS, sizeof *r->records);
    nbf_channel_init(&r->channel, &model, 7);
    rig_restart_sender(r);
    rig_restart_receiver(r);
}

void rig_close(rig *r)
{
    assert_null(r->flights);
    nbfec_stream_sender_free(r->sender);
    nbfec_stream_receiver_free(r->receiver);
    free(r->records);
}

void rig_lose(rig *r, double loss)
{
    nbf_channel_init(&r->channel, &(nbf_channel_model){.loss = loss}, r->now);
}

static void launch(rig *r, nbfec_datagram datagram, record *source)
{
    flight *added = malloc(sizeof *added + datagram.size), **link = &r->flights;
    *added =
        (flight){NULL, r->now + nbf_random_below(&r->random, r->jitter), source, datagram.size};
    memcpy(added->bytes, datagram.bytes, datagram.size);
    while (*link && (*link)->arrival <= added->arrival)
        link = &(*link)->next;
    added->next = *link;
    *link = added;
}

static void serve_sender(rig *r)
{
    nbfec_datagram datagram;
    while (nbfec_stream_sender_take(r->sender, &datagram, r->now) == 1) {
        record *source = r->taken < r->pushed ? &r->records[r->taken++] : NULL;
        if (source) {
            assert_int_equal(datagram.size, source->size + (r->options.key ? 44 : 32));
        } else {
            r->repair_run = r->last_repair == r->now ? r->repair_run + 1 : 1;
            r->longest_repair_run = nbf_most(r->longest_repair_run, r->repair_run);
            r->last_repair = r->now;
        }
        if (!nbf_channel_loses(&r->channel))
            for (int copy = 0; copy <= r->twice; copy++)
                launch(r, datagram, source);
    }
    assert_int_equal(r->taken, r->pushed);
    assert_true(nbfec_stream_sender_deadline(r->sender) > r->now);
}

static void serve_receiver(rig *r)
{
    nbfec_datagram datagram;
    while (nbfec_stream_receiver_take(r->receiver, &datagram, r->now) == 1) {
        uint32_t number = datagram.size >= 4 ? nbf_get(datagram.bytes, 4) : r->expected;
        assert_in_range(number, r->options.unordered ? 0 : r->expected, r->pushed - 1);
        record *source = &r->records[number];
        assert_int_equal(datagram.size, source->size);
        assert_true(memcmp(datagram.bytes, contents(number, source->size), source->size) == 0);
        assert_false(source->delivered);
        source->delivered = r->now;
        uint64_t hold = source->arrived ? r->now - source->arrived : 0;
        assert_true(hold <= r->budget);
        r->longest_hold = nbf_most(r->longest_hold, hold);
        r->overtakers += number < r->expected;
        r->expected = nbf_most(r->expected, number + 1);
        r->delivered++;
    }
    assert_true(nbfec_stream_receiver_deadline(r->receiver) > r->now);
}

static void serve(rig *r)
{
    serve_sender(r);
    while (r->flights && r->flights->arrival <= r->now) {
        flight *landed = r->flights;
        r->flights = landed->next;
        if (landed->source && !landed->source->arrived)
            landed->source->arrived = r->now;
        assert_int_equal(
            nbfec_stream_receiver_push(r->receiver, landed->bytes, landed->size, r->now), 0);
        free(landed);
        serve_receiver(r);
    }
    serve_receiver(r);
}

void rig_push(rig *r, uint32_t size)
{
    assert_true(r->pushed < MAX_RECORDS);
    r->records[r->pushed] = (record){.size = size, .pushed = r->now};
    const uint8_t *bytes = contents(r->pushed++, size);
    assert_int_equal(nbfec_stream_sender_push(r->sender, bytes, size, r->now), 0);
    serve(r);
}

void rig_wait(rig *r, uint64_t time)
{
    for (uint64_t end = r->now + time; r->now < end;) {
        uint64_t next = nbf_least(nbfec_stream_sender_deadline(r->sender),
                                  nbfec_stream_receiver_deadline(r->receiver));
        next = nbf_least(next, r->flights ? r->flights->arrival : end);
        r->now = nbf_most(r->now, nbf_least(next, end));
        serve(r);
    }
}

void rig_stream(rig *r, uint32_t count, uint32_t size, uint64_t interval)
{
    for (uint32_t i = 0; i < count; i++) {
        rig_push(r, size);
        rig_wait(r, interval);
    }
}

uint32_t rig_settle(rig *r)
{
    rig_wait(r, 100 * NBF_SECOND);
    assert_int_equal(nbfec_stream_sender_deadline(r->sender), NBFEC_STREAM_NEVER);
    assert_int_equal(nbfec_stream_receiver_deadline(r->receiver), NBFEC_STREAM_NEVER);
    uint32_t dropped = 0;
    for (uint32_t i = 0; i < r->pushed; i++)
        dropped += r->records[i].arrived && !r->records[i].delivered;
    assert_int_equal(dropped, r->counts->late);
    return r->pushed - r->delivered;
}
