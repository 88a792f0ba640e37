/* A real sender, codec and receiver, joined by a lossy channel in virtual time. */
#include "tests/unit/testing.h"

#include <stdlib.h>
#include <string.h>

#include "lib/analysis/channel.h"
#include "proto/coder.h"
#include "proto/receiver.h"
#include "proto/sender.h"
#include "proto/solver.h"

enum {
    PACKET = 128
};

/* Datagram n is lost by chance, or if it is among the first burst of a period from offset on. */
typedef struct {
    double chance;
    uint64_t offset, burst, period;
} loss_pattern;

typedef struct {
    nbf_layout layout;
    uint8_t *bundle, *slots;
    nbf_stripe stripe;
    nbf_sender sender;
    nbf_receiver receiver;
    nbf_solver solver;
    nbf_holding holding;
    uint64_t now;
} rig;

static void code_rows(rig *test, uint64_t first_row, uint32_t rows)
{
    const nbf_layout *layout = &test->layout;
    free(test->stripe.packets);
    test->stripe = (nbf_stripe){first_row, rows, calloc((size_t)layout->blocks * rows, PACKET)};
    nbf_coder coder = {0};
    for (size_t block = 0; block < layout->blocks; block++)
        assert_int_equal(
            nbf_coder_emit(&coder, layout, test->bundle + block * nbf_layout_block_size(layout),
                           first_row, rows, test->stripe.packets + block * rows * PACKET),
            0);
    nbf_coder_close(&coder);
}

static void set_up(rig *test, uint32_t source_packets, uint32_t blocks, double max_loss)
{
    nbf_layout layout = {PACKET, source_packets, blocks, NBFEC_PROFILE_FOUNTAIN};
    *test = (rig){.layout = layout, .now = NBF_SECOND};
    nbf_sender_init(&test->sender, &(nbf_sender_options){.transfer = 42,
                                                         .layout = layout,
                                                         .max_loss = max_loss,
                                                         .rate = 1000000,
                                                         .network_size = 28});
    uint32_t rows = (uint32_t)test->sender.rows,
             most = source_packets + nbf_ledger_max_repair(&layout);
    test->bundle = malloc(nbf_layout_size(&layout));
    test->slots = calloc((size_t)blocks * most, PACKET);
    test->holding.ids = calloc(most, sizeof(uint32_t));
    fill_randomly(test->bundle, nbf_layout_size(&layout), source_packets);
    assert_int_equal(nbf_solver_open(&test->solver, &layout), 0);
    code_rows(test, 0, rows);
}

static void tear_down(rig *test)
{
    nbf_receiver_close(&test->receiver, &test->receiver.transfers[0], 0, 0);
    nbf_solver_close(&test->solver);
    free(test->bundle);
    free(test->slots);
    free(test->holding.ids);
    free(test->stripe.packets);
}

static void deliver(rig *test, const uint8_t *bytes, size_t size)
{
    nbf_arrival arrival;
    if (!nbf_receiver_push(&test->receiver, bytes, size, test->now, &arrival))
        return;
    memcpy(test->slots + arrival.slot * PACKET, arrival.packet, PACKET);
    nbf_holding *holding = &test->holding;
    while (nbf_ledger_take(arrival.transfer->ledger, holding)) {
        size_t block_size = nbf_layout_block_size(&test->layout);
        uint8_t *block = test->slots + holding->block * block_size;
        memcpy(test->solver.block, block, block_size);
        memcpy(test->solver.repair, test->slots + holding->repair_slot * PACKET,
               holding->repair_count * (size_t)PACKET);
        nbf_solution solution;
        assert_int_equal(nbf_solver_run(&test->solver, holding, &solution), 0);
        if (!solution.needs)
            memcpy(block, test->solver.block, block_size);
        nbf_ledger_settle(arrival.transfer->ledger, holding, solution);
    }
}

static const nbf_progress *transmit(rig *test, loss_pattern pattern)
{
    nbf_channel channel;
    nbf_channel_init(&channel, &(nbf_channel_model){.loss = pattern.chance}, 7);
    for (uint64_t n = 0; !nbf_sender_done(&test->sender); n++) {
        uint8_t bytes[PACKET + NBF_DATAGRAM_OVERHEAD];
        test->now = nbf_most(test->now, test->sender.pacer.due);
        size_t size = nbf_sender_next(&test->sender, &test->stripe, test->now, bytes);
        bool in_burst = pattern.period && n >= pattern.offset &&
                        (n - pattern.offset) % pattern.period < pattern.burst;
        if (!nbf_channel_loses(&channel) && !in_burst)
            deliver(test, bytes, size);
    }
    return nbf_ledger_progress(test->receiver.transfers[0].ledger);
}

static void expect_delivery(uint32_t source_packets, uint32_t blocks, double max_loss,
                            loss_pattern pattern)
{
    rig test;
    set_up(&test, source_packets, blocks, max_loss);
    assert_int_equal(transmit(&test, pattern)->blocks_left, 0);
    assert_memory_equal(test.slots, test.bundle, nbf_layout_size(&test.layout));
    /* At 1 Mbit/s a byte takes 8 microseconds. */
    assert_int_equal(test.sender.pacer.due - NBF_SECOND, test.sender.bytes * 8000);
    tear_down(&test);
}

static void the_promised_loss_is_survived(void **state)
{
    (void)state;
    const double losses[] = {0, 0.01, 0.2, 0.5, 0.7, 0.95};
    const uint32_t sizes[] = {1, 2, 7, 301};
    for (size_t i = 0; i < COUNT(losses); i++)
        for (size_t j = 0; j < COUNT(sizes); j++)
            expect_delivery(sizes[j], 3, losses[i], (loss_pattern){.chance = losses[i]});
}

/* K and blocks: tiny, of one block, and of many. */
static const uint32_t shapes[][2] = {{1, 1},    {2, 1},     {9, 1},  {70, 1},
                                     {4096, 1}, {1000, 11}, {30, 64}};

static uint64_t datagrams_of(const uint32_t *shape)
{
    nbf_sender sender;
    nbf_sender_init(&sender, &(nbf_sender_options){
                                 .layout = {PACKET, shape[0], shape[1], NBFEC_PROFILE_FOUNTAIN},
                                 .max_loss = 0.1});
    return sender.rows * shape[1] + sender.ends_left;
}

static void an_outage_anywhere_is_survived(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(shapes); i++) {
        uint64_t total = datagrams_of(shapes[i]), outage = nbf_divide_up(7 * total, 100);
        for (uint64_t offset = 0; offset < total; offset += nbf_divide_up(total, 40))
            expect_delivery(shapes[i][0], shapes[i][1], 0.1,
                            (loss_pattern){0, offset, outage, UINT64_MAX});
    }
}

static void periodic_loss_is_survived(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(shapes); i++) {
        uint64_t total = datagrams_of(shapes[i]), row = shapes[i][1];
        /* Short periods, those in step with the rows, and long ones that divide the transfer. */
        const uint64_t periods[] = {11,  12,      16,       21,        32,        101,
                                    row, 2 * row, 16 * row, total / 7, total / 2, total};
        for (size_t j = 0; j < COUNT(periods); j++) {
            uint64_t period = periods[j], burst = period ? (period - 1) / 10 : 0;
            for (uint64_t phase = 0; phase < 3 && burst && period <= total; phase++)
                expect_delivery(shapes[i][0], shapes[i][1], 0.1,
                                (loss_pattern){0, phase * period / 3, burst, period});
        }
    }
}

static void an_endless_sender_can_be_joined_at_any_row(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(shapes); i++) {
        uint32_t source_packets = shapes[i][0], rows = source_packets * 5 / 4 + 30;
        const uint64_t wrap = UINT64_C(1) << 32;
        const uint64_t joins[] = {source_packets / 2,  source_packets, 3 * source_packets + 1,
                                  20 * source_packets, 1000000007,     wrap - rows / 2};
        for (size_t j = 0; j < COUNT(joins); j++) {
            rig test;
            set_up(&test, source_packets, shapes[i][1], 0);
            nbf_sender_options options = test.sender.options;
            options.mode = NBF_SEND_FOREVER;
            nbf_sender_init(&test.sender, &options);
            test.sender.row = joins[j];
            nbf_sender_stop(&test.sender, joins[j] + rows);
            code_rows(&test, joins[j], rows);
            assert_int_equal(transmit(&test, (loss_pattern){.chance = 0.05})->blocks_left, 0);
            assert_memory_equal(test.slots, test.bundle, nbf_layout_size(&test.layout));
            tear_down(&test);
        }
    }
}

static void too_much_loss_ends_the_wait(void **state)
{
    (void)state;
    rig test;
    set_up(&test, 500, 4, 0.05);
    assert_in_range(transmit(&test, (loss_pattern){.chance = 0.3})->missing, 300, 500);
    const nbf_window *window = &test.receiver.transfers[0].window;
    uint64_t lost = nbf_window_lost(window);
    assert_in_range(100 * lost / (lost + window->received), 27, 33);
    assert_int_equal(nbf_receiver_look(&test.receiver, test.receiver.transfers, test.now),
                     NBF_TRANSFER_GOING);
    assert_int_equal(
        nbf_receiver_look(&test.receiver, test.receiver.transfers, test.now + NBF_SECOND),
        NBF_TRANSFER_ENDED);
    tear_down(&test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_promised_loss_is_survived),
        cmocka_unit_test(an_outage_anywhere_is_survived),
        cmocka_unit_test(periodic_loss_is_survived),
        cmocka_unit_test(an_endless_sender_can_be_joined_at_any_row),
        cmocka_unit_test(too_much_loss_ends_the_wait),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
