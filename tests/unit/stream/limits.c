/* A stream's memory, and what its calls and its receiver refuse. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/datagram.h"
#include "proto/stream/heap.h"
#include "rig.h"

static rig r;

static void *count_allocation(void *count, size_t size)
{
    ++*(int *)count;
    return malloc(size);
}

static void *refuse_allocation(void *context, size_t size)
{
    (void)context, (void)size;
    return NULL;
}

static void release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

static void the_heap_keeps_chunks_apart_and_joins_them_again(void **state)
{
    (void)state;
    void *owner;
    nbfec_stream_options options = {.memory = 3000001};
    assert_int_equal(nbf_heap_new_owner(&owner, sizeof(nbf_heap), &options), 0);
    nbf_heap *heap = owner;
    nbf_random random = {1};
    uint8_t *chunks[200] = {0};
    size_t sizes[200] = {0}, refused = 0;
    for (uint32_t turn = 0; turn < 5200; turn++) {
        uint32_t i = turn < 5000 ? nbf_random_below(&random, 200) : turn - 5000;
        for (size_t at = 0; chunks[i] && at < sizes[i]; at += 1 + at / 64)
            assert_int_equal(chunks[i][at], i);
        nbf_heap_give(heap, chunks[i]);
        sizes[i] = nbf_random_below(&random, 1 << nbf_random_below(&random, 20));
        chunks[i] = turn < 5000 ? nbf_heap_take(heap, sizes[i]) : NULL;
        refused += turn < 5000 && !chunks[i];
        if (chunks[i])
            memset(chunks[i], (int)i, sizes[i]);
    }
    assert_in_range(refused, 1, 1000);
    assert_int_equal(heap->used, 0);
    assert_non_null(nbf_heap_take(heap, 2000000));
    assert_null(nbf_heap_take(heap, 1000000));
    nbf_heap_free(heap);
}

static void each_end_allocates_once(void **state)
{
    (void)state;
    int count = 0;
    nbfec_stream_options options = {.allocator = {count_allocation, release, &count}};
    rig_open(&r, (nbf_channel_model){.loss = 0.1}, options);
    for (uint32_t i = 0; i < 5000; i++)
        rig_stream(&r, 1, 4 + nbf_random_below(&r.random, 1400), (i + 1) * 100);
    assert_int_equal(rig_settle(&r), 0);
    rig_close(&r);
    assert_int_equal(count, 2);
}

static void little_memory_costs_time_but_no_datagram_that_arrived(void **state)
{
    (void)state;
    for (int bad = 0; bad < 2; bad++) {
        rig_open(&r, (nbf_channel_model){.loss = bad ? 0.4 : 0.05},
                 (nbfec_stream_options){.memory = 1 << 20});
        r.budget = 60 * NBF_SECOND;
        nbfec_stream_sender_set_latency(r.sender, r.budget);
        rig_stream(&r, 8000, 1316, 10000);
        rig_stream(&r, 20000, 4, 10000);
        rig_stream(&r, 50, NBFEC_STREAM_MAX_DATAGRAM, 10000);
        assert_true(bad == (rig_settle(&r) > 0));
        assert_int_equal(r.counts->late, 0);
        rig_close(&r);
    }
}

static void a_backlog_is_refused_and_then_worked_off(void **state)
{
    (void)state;
    nbfec_stream_sender *sender;
    assert_int_equal(nbfec_stream_sender_new(&sender, &(nbfec_stream_options){.memory = 1 << 20}),
                     0);
    uint8_t bytes[1000] = {0};
    uint64_t accepted = 0;
    int status;
    while ((status = nbfec_stream_sender_push(sender, bytes, sizeof bytes, 0)) == 0)
        assert_true(++accepted < 2000);
    assert_int_equal(status, NBFEC_ERROR_BACKLOG);
    nbfec_datagram datagram;
    while (nbfec_stream_sender_take(sender, &datagram, 0) == 1) {
    }
    assert_int_equal(nbfec_stream_sender_count(sender)->source, accepted);
    assert_int_equal(nbfec_stream_sender_push(sender, bytes, sizeof bytes, 0), 0);
    nbfec_stream_sender_free(sender);
}

static void wrong_calls_name_their_cause(void **state)
{
    (void)state;
    nbfec_stream_sender *sender;
    nbfec_stream_receiver *receiver;
    const nbfec_stream_options wrong[] = {
        {.memory = 1000},           {.memory = (1 << 30) + 1},
        {.unordered = 2},           {.allocator.release = release},
        {.reserved_numbers[2] = 1}, {.reserved_pointers[2] = &r},
    };
    for (size_t i = 0; i < COUNT(wrong); i++) {
        assert_int_equal(nbfec_stream_sender_new(&sender, &wrong[i]), NBFEC_ERROR_OPTIONS);
        assert_int_equal(nbfec_stream_receiver_new(&receiver, &wrong[i]), NBFEC_ERROR_OPTIONS);
        assert_true(!sender && !receiver);
    }
    const nbfec_stream_options starved = {.allocator = {refuse_allocation, release, NULL}};
    assert_int_equal(nbfec_stream_sender_new(&sender, &starved), NBFEC_ERROR_MEMORY);
    assert_int_equal(nbfec_stream_receiver_new(&receiver, &starved), NBFEC_ERROR_MEMORY);
    assert_int_equal(nbfec_stream_sender_push(NULL, "", 0, 0), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_stream_receiver_push(NULL, "", 0, 0), NBFEC_ERROR_NULL);

    assert_int_equal(nbfec_stream_sender_new(&sender, NULL), 0);
    assert_int_equal(nbfec_stream_sender_push(sender, "", NBFEC_STREAM_MAX_DATAGRAM + 1, 0),
                     NBFEC_ERROR_DATAGRAM_SIZE);
    assert_int_equal(nbfec_stream_sender_set_latency(sender, MS - 1), NBFEC_ERROR_LATENCY);
    assert_int_equal(nbfec_stream_sender_set_latency(sender, 60001 * MS), NBFEC_ERROR_LATENCY);
    assert_int_equal(nbfec_stream_sender_set_max_loss(sender, 0.91), NBFEC_ERROR_REPAIR);
    assert_int_equal(nbfec_stream_sender_set_max_loss(sender, NAN), NBFEC_ERROR_REPAIR);
    assert_int_equal(nbfec_stream_sender_set_repair(sender, -0.1), NBFEC_ERROR_REPAIR);
    nbfec_stream_sender_free(sender);
}

static void inject(nbf_datagram datagram)
{
    static uint8_t zeros[4000], bytes[4096];
    datagram.payload = zeros;
    size_t size = nbf_datagram_write(&datagram, bytes);
    assert_int_equal(nbfec_stream_receiver_push(r.receiver, bytes, size, r.now), 0);
}

static void bad_datagrams_are_counted_and_dropped(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){0}, (nbfec_stream_options){0});
    const nbf_datagram impossible[] = {
        {.latency = 0},
        {.latency = 60001},
        {.latency = 50, .id = 1024},
        {.latency = 50, .id = 1000, .payload_size = 2000},
        {.latency = 50, .id = 1025, .source_packets = 1025, .payload_size = 2},
        {.latency = 50, .id = 3, .source_packets = 4, .payload_size = 2},
        {.latency = 50, .id = 4, .source_packets = 4, .payload_size = 1},
        {.latency = 50, .id = 1000, .source_packets = 1000, .payload_size = 2001},
    };
    for (size_t i = 0; i < COUNT(impossible); i++) {
        nbf_datagram datagram = impossible[i];
        datagram.type = NBF_TYPE_STREAM;
        inject(datagram);
        assert_int_equal(r.counts->invalid, i + 1);
    }
    inject((nbf_datagram){.type = NBF_TYPE_FILES, .payload_size = 128});
    nbfec_stream_receiver_push(r.receiver, "\x47\x40\x00\x10", 4, r.now);
    nbfec_stream_receiver_push(r.receiver, "\xFE\xC1\x50", 3, r.now);
    assert_true(r.counts->unsupported == 1 && r.counts->foreign == 1 && r.counts->damaged == 1);
    assert_int_equal(nbfec_stream_receiver_deadline(r.receiver), NBFEC_STREAM_NEVER);
    rig_close(&r);
}

static void a_flood_of_senders_leaves_a_stream_whole(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){.loss = 0.1}, (nbfec_stream_options){.memory = 8 << 20});
    rig_stream(&r, 10, 500, MS);
    for (uint32_t i = 0; i < 3000; i++) {
        rig_stream(&r, 1, 500, MS);
        inject((nbf_datagram){.type = NBF_TYPE_STREAM,
                              .transfer = i,
                              .latency = 60000,
                              .id = 1024,
                              .source_packets = 1024,
                              .payload_size = 1900});
    }
    assert_int_equal(rig_settle(&r), 0);
    rig_close(&r);
}

static void replays_of_old_senders_leave_a_stream_whole(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){.loss = 0.1}, (nbfec_stream_options){0});
    nbf_datagram old = {.type = NBF_TYPE_STREAM,
                        .latency = 60000,
                        .id = 2,
                        .source_packets = 2,
                        .payload_size = 10};
    for (uint32_t i = 0; i < 500; i++) {
        for (uint32_t copy = 0; copy < 100; copy++) {
            old.transfer = copy / 10;
            inject(old);
        }
        rig_stream(&r, i ? 1 : 5, 500, MS);
    }
    assert_int_equal(rig_settle(&r), 0);
    rig_close(&r);
}

static void a_sender_that_was_crowded_out_is_not_replayed(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){0}, (nbfec_stream_options){0});
    for (int round = 0; round < 2; round++)
        for (uint64_t transfer = 0; transfer < 100; transfer++)
            inject((nbf_datagram){.type = NBF_TYPE_STREAM, .transfer = transfer, .latency = 50});
    assert_int_equal(r.counts->received, 100);
    assert_int_equal(r.counts->duplicate, 100);
    rig_close(&r);
}

static void replays_of_a_few_senders_make_no_other_forgotten(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){0}, (nbfec_stream_options){0});
    nbf_datagram datagram = {.type = NBF_TYPE_STREAM, .latency = 50};
    for (uint64_t i = 0; i <= 3000; i++) {
        datagram.transfer = i % 3000 ? 1 + i % 20 : 0;
        inject(datagram);
    }
    assert_int_equal(r.counts->received, 21);
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_heap_keeps_chunks_apart_and_joins_them_again),
        cmocka_unit_test(each_end_allocates_once),
        cmocka_unit_test(little_memory_costs_time_but_no_datagram_that_arrived),
        cmocka_unit_test(a_backlog_is_refused_and_then_worked_off),
        cmocka_unit_test(wrong_calls_name_their_cause),
        cmocka_unit_test(bad_datagrams_are_counted_and_dropped),
        cmocka_unit_test(a_flood_of_senders_leaves_a_stream_whole),
        cmocka_unit_test(replays_of_old_senders_leave_a_stream_whole),
        cmocka_unit_test(a_sender_that_was_crowded_out_is_not_replayed),
        cmocka_unit_test(replays_of_a_few_senders_make_no_other_forgotten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
