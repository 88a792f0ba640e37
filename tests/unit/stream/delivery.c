/* Streams across simulated links. The rig checks each datagram; these check the outcome. */
#include "proto/stream/sender.h"
#include "rig.h"

#define AT_20M 526400 /* nanoseconds between 1316-byte datagrams */

static const nbfec_stream_options defaults;
static rig r;

static void open_with_loss(double loss)
{
    rig_open(&r, (nbf_channel_model){.loss = loss}, defaults);
}

static void open_with_key(double loss)
{
    static const uint8_t key[NBFEC_KEY_SIZE] = {1, 2, 3};
    rig_open(&r, (nbf_channel_model){.loss = loss}, (nbfec_stream_options){.key = key});
}

static uint64_t repair_sent(void)
{
    return nbfec_stream_sender_count(r.sender)->repair;
}

static int close_rig(void **state)
{
    (void)state;
    rig_close(&r);
    return 0;
}

static void without_loss_nothing_waits(void **state)
{
    (void)state;
    open_with_loss(0);
    for (uint32_t size = 0; size < 2000; size++)
        rig_stream(&r, 1, size, AT_20M);
    assert_int_equal(rig_settle(&r), 0);
    assert_int_equal(r.longest_hold, 0);
    assert_int_equal(r.counts->received, 2000);
}

static void the_promised_loss_is_repaired_frugally_and_evenly(void **state)
{
    (void)state;
    open_with_loss(0.1);
    rig_stream(&r, 40000, 1316, AT_20M);
    assert_int_equal(rig_settle(&r), 0);
    assert_in_range(r.counts->repaired, 3800, 4200);
    assert_int_equal(r.counts->received + r.counts->repaired, 40000);
    assert_in_range(nbfec_stream_sender_count(r.sender)->bytes, 0, 1.40 * 40000 * 1316);
    assert_int_equal(r.longest_repair_run, 1);
    for (uint32_t i = 0; i < r.pushed; i++)
        assert_true(r.records[i].delivered - r.records[i].pushed <= 45 * MS);
}

static void a_slow_stream_is_as_safe(void **state)
{
    (void)state;
    open_with_loss(0.3);
    nbfec_stream_sender_set_max_loss(r.sender, 0.3);
    rig_stream(&r, 5000, 100, NBF_SECOND);
    rig_stream(&r, 5000, 100, 10 * MS);
    assert_int_equal(rig_settle(&r), 0);
}

static void sizes_mix_freely(void **state)
{
    (void)state;
    open_with_loss(0.1);
    for (uint32_t i = 0; i < 4000; i++) {
        uint32_t size = 4 + nbf_random_below(&r.random, i % 100 ? 1500 : 30000);
        rig_stream(&r, 1, i % 500 ? size : NBFEC_STREAM_MAX_DATAGRAM, i % 1000 < 500 ? AT_20M : 9);
    }
    assert_int_equal(rig_settle(&r), 0);
}

static void empty_datagrams_are_rebuilt_too(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){.period = 10}, defaults);
    rig_stream(&r, 500, 0, AT_20M);
    assert_int_equal(rig_settle(&r), 0);
    assert_true(r.counts->repaired > 30);
}

static void a_block_closes_when_full_or_when_told(void **state)
{
    (void)state;
    open_with_loss(0.05);
    const nbfec_stream_sender_counts *counts = nbfec_stream_sender_count(r.sender);
    rig_stream(&r, 3 * 1024, 100, 1000);
    assert_int_equal(counts->blocks, 3);
    rig_push(&r, 100);
    rig_settle(&r);
    for (int frame = 0; frame < 100; frame++) {
        rig_stream(&r, 20, 1200, 0);
        nbfec_stream_sender_close_block(r.sender, r.now);
        rig_wait(&r, 10 * MS);
        assert_int_equal(r.delivered, r.pushed);
    }
    assert_int_equal(counts->blocks, 104);
}

static void too_much_loss_still_yields_all_that_arrived(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){.loss = 0.4, .burst = 5}, defaults);
    rig_stream(&r, 10000, 200, AT_20M);
    rig_lose(&r, 0);
    rig_push(&r, 200);
    uint32_t lost = rig_settle(&r);
    assert_in_range(lost, 2000, 4500);
    assert_int_equal(r.counts->lost, lost);
    assert_int_equal(r.counts->late, 0);
    assert_int_equal(r.longest_hold, 50 * MS);
}

static void unordered_holds_nothing(void **state)
{
    (void)state;
    rig_open(&r, (nbf_channel_model){.loss = 0.1}, (nbfec_stream_options){.unordered = 1});
    r.twice = true;
    r.jitter = 3 * MS;
    rig_stream(&r, 5000, 300, AT_20M);
    assert_int_equal(rig_settle(&r), 0);
    assert_int_equal(r.longest_hold, 0);
    assert_true(r.overtakers > 500);
}

static void reordering_and_replays_are_no_loss(void **state)
{
    (void)state;
    open_with_key(0);
    r.jitter = 30 * MS;
    r.twice = true;
    rig_stream(&r, 3000, 300, AT_20M);
    assert_int_equal(rig_settle(&r), 0);
    assert_int_equal(r.counts->received, 3000);
    assert_int_equal(r.counts->duplicate, 3000);
    assert_int_equal(r.counts->repaired + r.counts->lost + r.counts->late, 0);
}

static void an_opening_burst_may_come_in_any_order(void **state)
{
    (void)state;
    open_with_loss(0);
    r.jitter = 3 * MS;
    for (int slice = 0; slice < 50; slice++) {
        rig_stream(&r, 10, 100, 0);
        nbfec_stream_sender_close_block(r.sender, r.now);
    }
    assert_int_equal(rig_settle(&r), 0);
    assert_int_equal(r.counts->received, 500);
}

static void what_comes_after_the_budget_is_late(void **state)
{
    (void)state;
    open_with_loss(0);
    rig_push(&r, 300);
    r.jitter = 150 * MS;
    rig_stream(&r, 3000, 300, AT_20M);
    uint32_t dropped = rig_settle(&r);
    assert_true(dropped > 500);
    assert_int_equal(r.counts->late, dropped);
    assert_int_equal(r.counts->lost, 0);
}

static void the_sender_alone_changes_the_protection(void **state)
{
    (void)state;
    open_with_loss(0);
    nbfec_stream_sender_set_repair(r.sender, 0);
    rig_stream(&r, 1000, 300, AT_20M);
    assert_int_equal(repair_sent(), 0);
    rig_settle(&r);
    nbfec_stream_sender_set_repair(r.sender, 0.1);
    rig_stream(&r, 30, 300, AT_20M);
    rig_settle(&r);
    assert_int_equal(repair_sent(), 3);

    nbfec_stream_sender_set_max_loss(r.sender, 0.6);
    rig_lose(&r, 0.6);
    r.budget = 400 * MS;
    for (uint64_t latency = 400; latency > 0; latency /= 2) {
        nbfec_stream_sender_set_latency(r.sender, latency * MS);
        rig_stream(&r, 1000, 300, AT_20M);
        rig_wait(&r, NBF_SECOND);
    }
    assert_int_equal(rig_settle(&r), 0);
    assert_true(r.longest_hold > 200 * MS);
}

/* The last block's repair, which names the old budget, arrives among the next block's datagrams. */
static void the_budget_changes_without_a_pause(void **state)
{
    (void)state;
    open_with_loss(0.1);
    r.budget = 400 * MS;
    for (int turn = 0; turn < 12; turn++) {
        nbfec_stream_sender_set_latency(r.sender, (turn % 2 ? 400 : 50) * MS);
        rig_stream(&r, 1000, 100, AT_20M);
    }
    assert_int_equal(rig_settle(&r), 0);
}

static void one_bad_receiver_gets_more_repair(void **state)
{
    (void)state;
    open_with_loss(0.4);
    uint32_t asked = 0;
    for (int frame = 0; frame < 100; frame++) {
        rig_stream(&r, 40, 1000, 1000);
        nbfec_stream_sender_close_block(r.sender, r.now);
        rig_wait(&r, 15 * MS);
        uint32_t numbers[64];
        for (int count; (count = nbfec_stream_receiver_lacks(r.receiver, numbers, 64)) > 0;) {
            for (int i = 0; i < count; i++, asked++) {
                nbfec_datagram more;
                assert_int_equal(nbfec_stream_sender_more_repair(r.sender, numbers[i], &more), 1);
                nbfec_stream_receiver_push(r.receiver, more.bytes, more.size, r.now);
            }
        }
    }
    assert_int_equal(rig_settle(&r), 0);
    /* Each frame's 40 + 16 datagrams fall short by 6.4 on average. */
    assert_in_range(asked, 550, 800);
    nbfec_datagram more;
    assert_int_equal(nbfec_stream_sender_more_repair(r.sender, r.pushed - 1, &more), 0);
}

static void the_sender_pays_all_it_owes_before_closing(void **state)
{
    (void)state;
    open_with_loss(0);
    nbfec_stream_sender_set_repair(r.sender, 1);
    rig_stream(&r, 70, 100, AT_20M);
    assert_in_range(repair_sent(), 1, 63);
    nbfec_datagram datagram;
    while (nbfec_stream_sender_take(r.sender, &datagram, NBFEC_STREAM_NEVER) == 1) {
    }
    assert_int_equal(repair_sent(), 70);
    assert_int_equal(rig_settle(&r), 0);
}

static void outages_of_any_length_end(void **state)
{
    (void)state;
    open_with_loss(0);
    for (uint32_t length = 10; length < 100000; length *= 7) {
        rig_lose(&r, 1);
        rig_stream(&r, length, 20, AT_20M);
        rig_lose(&r, 0.05);
        rig_stream(&r, 500, 20, AT_20M);
        rig_wait(&r, NBF_SECOND);
        for (uint32_t i = r.pushed - 400; i < r.pushed; i++)
            assert_true(r.records[i].delivered);
    }
    assert_int_equal(rig_settle(&r), r.counts->lost);

    /* So long that its numbers seem to lie in the past. */
    uint32_t lost = rig_settle(&r);
    nbf_stream_sender_skip(r.sender, r.pushed - 5000, UINT64_C(5) << 32);
    rig_stream(&r, 500, 20, AT_20M);
    assert_int_equal(rig_settle(&r), lost);
}

static void counters_wrap(void **state)
{
    (void)state;
    open_with_key(0.1);
    uint64_t last_sequence = (UINT64_C(1) << 40) - (UINT64_C(1) << 32);
    nbf_stream_sender_skip(r.sender, UINT32_MAX - 1000, last_sequence - 3000);
    rig_stream(&r, 5000, 100, AT_20M);
    assert_int_equal(rig_settle(&r), 0);
    assert_int_equal(r.counts->lost + r.counts->duplicate, 0);
}

static void either_end_restarts(void **state)
{
    (void)state;
    open_with_loss(0.1);
    for (int run = 0; run < 30; run++) {
        rig_stream(&r, 200, 100, AT_20M);
        for (uint32_t i = r.pushed - 200; i < r.pushed - 120; i++)
            assert_true(r.records[i].delivered);
        rig_restart_sender(&r);
    }
    uint32_t lost = rig_settle(&r);
    rig_stream(&r, 200, 100, AT_20M);
    rig_settle(&r);
    rig_restart_receiver(&r);
    rig_stream(&r, 1000, 100, AT_20M);
    assert_int_equal(rig_settle(&r), lost);
    assert_int_equal(r.counts->lost, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(without_loss_nothing_waits, close_rig),
        cmocka_unit_test_teardown(the_promised_loss_is_repaired_frugally_and_evenly, close_rig),
        cmocka_unit_test_teardown(a_slow_stream_is_as_safe, close_rig),
        cmocka_unit_test_teardown(sizes_mix_freely, close_rig),
        cmocka_unit_test_teardown(empty_datagrams_are_rebuilt_too, close_rig),
        cmocka_unit_test_teardown(a_block_closes_when_full_or_when_told, close_rig),
        cmocka_unit_test_teardown(too_much_loss_still_yields_all_that_arrived, close_rig),
        cmocka_unit_test_teardown(unordered_holds_nothing, close_rig),
        cmocka_unit_test_teardown(reordering_and_replays_are_no_loss, close_rig),
        cmocka_unit_test_teardown(an_opening_burst_may_come_in_any_order, close_rig),
        cmocka_unit_test_teardown(what_comes_after_the_budget_is_late, close_rig),
        cmocka_unit_test_teardown(the_sender_alone_changes_the_protection, close_rig),
        cmocka_unit_test_teardown(the_budget_changes_without_a_pause, close_rig),
        cmocka_unit_test_teardown(one_bad_receiver_gets_more_repair, close_rig),
        cmocka_unit_test_teardown(the_sender_pays_all_it_owes_before_closing, close_rig),
        cmocka_unit_test_teardown(outages_of_any_length_end, close_rig),
        cmocka_unit_test_teardown(counters_wrap, close_rig),
        cmocka_unit_test_teardown(either_end_restarts, close_rig),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
