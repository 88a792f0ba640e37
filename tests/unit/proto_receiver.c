/* The receiver's state machines in virtual time: admission, pipes, the journal and reports. */
#include "tests/unit/testing.h"

#include <string.h>

#include "proto/completion.h"
#include "proto/journal.h"
#include "proto/receiver.h"
#include "proto/segmenter.h"

enum {
    PACKET = 128
};

static nbf_receiver receiver;
static nbf_arrival arrival;

static int set_up(void **state)
{
    (void)state;
    memset(&receiver, 0, sizeof receiver);
    return 0;
}

/* Every test must leave the allowance as it found it. */
static int tear_down(void **state)
{
    (void)state;
    for (size_t i = 0; i < NBF_MAX_TRANSFERS; i++)
        nbf_receiver_close(&receiver, &receiver.transfers[i], 0, 0);
    return receiver.allowance.used != 0;
}

static bool offer(nbf_datagram datagram, uint64_t now)
{
    static const uint8_t zeros[2048];
    uint8_t bytes[sizeof zeros + NBF_DATAGRAM_OVERHEAD];
    datagram.payload = zeros;
    return nbf_receiver_push(&receiver, bytes, nbf_datagram_write(&datagram, bytes), now, &arrival);
}

static nbf_datagram packet_of(uint64_t transfer, uint32_t id)
{
    return (nbf_datagram){.transfer = transfer,
                          .sequence = id,
                          .id = id,
                          .source_packets = 4096,
                          .blocks = 9,
                          .payload_size = 1408};
}

static void impossible_headers_are_invalid(void **state)
{
    (void)state;
    const nbf_datagram bad[] = {
        {.source_packets = 0, .blocks = 1, .payload_size = 128},
        {.source_packets = 1, .blocks = 0, .payload_size = 128},
        {.source_packets = 1, .blocks = 1, .payload_size = 127},
        {.source_packets = 1, .blocks = 1, .block = 1, .payload_size = 128},
        {.source_packets = 65535, .blocks = 1, .payload_size = 2048},
        {.source_packets = 65535, .blocks = 65535, .payload_size = 128},
        {.transfer = 1, .source_packets = 8, .blocks = 9, .payload_size = 1408},
        {.transfer = 1, .source_packets = 4096, .blocks = 10, .block = 9, .payload_size = 1408},
        {.transfer = 1, .source_packets = 4096, .blocks = 9, .payload_size = 192},
        {.type = NBF_TYPE_PIPE,
         .transfer = 1,
         .source_packets = 1,
         .blocks = 1,
         .payload_size = 128},
        {.type = NBF_TYPE_PIPE, .source_packets = 4096, .blocks = 9, .payload_size = 1408},
    };
    assert_true(offer(packet_of(1, 5), 0));
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(offer(bad[i], 0));
    assert_int_equal(receiver.datagrams[NBF_DATAGRAM_INVALID], COUNT(bad));
}

static void a_flood_of_ids_stays_in_the_allowance_and_evicts_nothing_that_moves(void **state)
{
    (void)state;
    receiver.allowance.limit = 48 * NBF_MEBIBYTE;
    unsigned evicted = 0;
    for (uint32_t step = 0; step < 3000; step++) {
        uint64_t now = 10 * NBF_MILLISECOND * step;
        if (step % 400 < 2)
            assert_true(offer(packet_of(1, step), now));
        offer(packet_of(100 + step, 0), now);
        assert_true(receiver.allowance.used <= receiver.allowance.limit);
        for (nbf_transfer *t = receiver.transfers; t < receiver.transfers + NBF_MAX_TRANSFERS;
             t++) {
            if (!nbf_transfer_open(t) || nbf_receiver_look(&receiver, t, now) == NBF_TRANSFER_GOING)
                continue;
            assert_int_not_equal(t->id, 1);
            nbf_receiver_close(&receiver, t, now, 0);
            evicted++;
        }
    }
    assert_true(evicted > 100 && receiver.turned_away > 100);
}

static void the_default_memory_admits_many_large_transfers(void **state)
{
    (void)state;
    receiver.allowance.limit = 240 * NBF_MEBIBYTE;
    for (uint64_t id = 0; id < 20; id++)
        assert_true(offer(packet_of(id, 0), 0));
}

static void silence_stalls_a_transfer_and_times_out_but_work_does_not(void **state)
{
    (void)state;
    receiver.timeout = 20 * NBF_SECOND;
    assert_true(offer(packet_of(1, 0), 0) && offer(packet_of(1, 1), NBF_SECOND));
    assert_false(offer(packet_of(1, 1), 9 * NBF_SECOND));
    nbf_transfer *transfer = arrival.transfer;
    assert_true(nbf_receiver_hopeful(&receiver, 5 * NBF_SECOND));
    assert_false(nbf_receiver_hopeful(&receiver, 9 * NBF_SECOND));
    assert_false(nbf_receiver_timed_out(&receiver, 20 * NBF_SECOND));
    assert_true(nbf_receiver_timed_out(&receiver, 21 * NBF_SECOND));
    assert_int_equal(nbf_receiver_look(&receiver, transfer, 60 * NBF_SECOND), NBF_TRANSFER_GOING);
    assert_int_equal(nbf_receiver_look(&receiver, transfer, 61 * NBF_SECOND), NBF_TRANSFER_STALLED);
    transfer->working = true;
    assert_int_equal(nbf_receiver_look(&receiver, transfer, 61 * NBF_SECOND), NBF_TRANSFER_GOING);
    assert_false(nbf_receiver_timed_out(&receiver, 61 * NBF_SECOND));
}

static void a_carousel_is_remembered_while_others_come_and_go(void **state)
{
    (void)state;
    nbf_datagram small = {.source_packets = 1, .blocks = 1, .payload_size = PACKET};
    for (uint64_t now = 0; now < 3 * NBF_MAX_CLOSED; now++) {
        small.transfer = now;
        assert_true(offer(small, now));
        nbf_receiver_close(&receiver, arrival.transfer, now, NBF_NEVER);
        small.transfer = 0;
        assert_false(offer(small, now));
    }
    small.transfer = 1;
    assert_true(offer(small, NBF_SECOND));
    nbf_receiver_close(&receiver, arrival.transfer, NBF_SECOND, 2 * NBF_SECOND);
    assert_false(offer(small, 2 * NBF_SECOND - 1));
    assert_true(offer(small, 2 * NBF_SECOND));
}

static void a_refusal_is_told_once_and_names_what_would_do(void **state)
{
    (void)state;
    receiver.allowance.limit = NBF_MEBIBYTE;
    receiver.max_size = 9 * 4096 * 1408 - 1;
    for (uint64_t transfer = 1; transfer <= 2; transfer++, receiver.max_size++) {
        for (uint32_t id = 0; id < 5; id++) {
            assert_false(offer(packet_of(transfer, id), 0));
            nbf_refusal expected = transfer == 1 ? NBF_REFUSED_SIZE : NBF_REFUSED_MEMORY;
            assert_int_equal(arrival.refusal, id == 1 ? expected : NBF_NOT_REFUSED);
            if (arrival.refusal == NBF_REFUSED_MEMORY)
                receiver.allowance.limit = arrival.needed;
        }
    }
    /* A late joiner, which gets nothing but repair. */
    for (uint32_t i = 0; i < 9 * 4096; i++) {
        nbf_datagram datagram = packet_of(3, 50000 + i / 9);
        datagram.block = (uint16_t)(i % 9);
        assert_true(offer(datagram, 0));
    }
}

static void the_ledger_knows_duplicates_in_any_order_and_fills_vacant_slots(void **state)
{
    (void)state;
    const nbf_layout layout = {PACKET, 40000, 1, NBFEC_PROFILE_FOUNTAIN};
    nbf_ledger *ledger = nbf_ledger_new(&layout, &receiver.allowance);
    assert_int_equal(nbf_ledger_restore(ledger, &(nbf_place){40002, 0, 77777}), 40002);
    assert_true(nbf_ledger_restore(ledger, &(nbf_place){40002, 0, 77778}) == NBF_LEDGER_USELESS);
    assert_true(nbf_ledger_add(ledger, 0, 77777) == NBF_LEDGER_USELESS);
    for (uint32_t i = 0; i < 39000; i++) {
        assert_int_equal(nbf_ledger_add(ledger, 0, UINT32_MAX - i), 40000 + i + (i >= 2));
        assert_true(nbf_ledger_add(ledger, 0, UINT32_MAX - i / 2) == NBF_LEDGER_USELESS);
    }
    assert_int_equal(nbf_ledger_progress(ledger)->missing, 999);
    nbf_ledger_free(ledger);
}

static void a_record_vouches_for_its_own_packet_alone(void **state)
{
    (void)state;
    const nbf_layout layout = {PACKET, 10, 3, NBFEC_PROFILE_FOUNTAIN}, other = {PACKET, 11, 3, 0};
    const nbf_place place = {30 + 2 * 267 + 5, 2, 1000};
    uint8_t stored[NBF_RECORD_SIZE + PACKET], *packet = stored + NBF_RECORD_SIZE;
    fill_randomly(packet, PACKET, 1);
    nbf_record_write(7, &layout, &place, packet, stored);
    assert_memory_equal(stored, ((uint8_t[]){0, 2, 0, 0, 3, 232, 0, 0, 0, 5}), 10);
    nbf_place found;
    assert_true(nbf_record_read(&found, &layout, stored));
    assert_memory_equal(&found, &place, sizeof place);
    assert_true(nbf_record_vouches(7, &layout, stored, packet));
    assert_false(nbf_record_vouches(8, &layout, stored, packet));
    assert_false(nbf_record_vouches(7, &other, stored, packet));
    for (size_t bit = 0; bit < 8 * sizeof stored; bit++) {
        stored[bit / 8] ^= 1 << bit % 8;
        assert_false(nbf_record_vouches(7, &layout, stored, packet));
        assert_true(!nbf_record_read(&found, &layout, stored) || found.slot < 30 + 3 * 267);
        stored[bit / 8] ^= 1 << bit % 8;
    }
}

/* Does the caller's part. Returns the count of bytes in output. */
static size_t drain(nbf_reassembly *pipe, nbf_solver *solver, uint8_t *output, size_t size)
{
    for (nbf_held_segment *segment; (segment = nbf_reassembly_gathering(pipe));) {
        while (nbf_ledger_take(segment->ledger, &segment->holding)) {
            nbf_solution solution;
            assert_int_equal(nbf_segment_solve(segment, solver, &solution), 0);
            nbf_segment_settle(segment, solver, solution);
        }
        if (nbf_ledger_progress(segment->ledger)->blocks_left)
            break;
        assert_true(nbf_segment_verify(segment) && nbf_reassembly_check(pipe));
    }
    for (const nbf_held_segment *ready; output && (ready = nbf_reassembly_ready(pipe));) {
        memcpy(output + size, ready->slots, ready->footer.contents_size);
        size += ready->footer.contents_size;
        nbf_reassembly_release(pipe);
    }
    return size;
}

/* Sends count segments of size bytes at 10% loss, but for those from first_lost to before
 * end_lost. Returns how many bytes came out, having compared them. */
static size_t pipe_through(size_t count, size_t size, size_t first_lost, size_t end_lost, bool read)
{
    uint8_t *input = malloc(count * size), *output = malloc(count * size);
    fill_randomly(input, count * size, count);
    nbf_segmenter segmenter;
    nbf_segment segment = {0};
    nbf_solver solver = {0};
    nbf_sender sender;
    nbf_random random = {1};
    size_t written = 0;
    assert_true(
        nbf_segmenter_open(&segmenter, &(nbf_segmenter_options){PACKET, 0, 0.1, 0, 8 << 20}));
    nbf_sender_init(&sender, &(nbf_sender_options){.transfer = 1, .mode = NBF_SEND_PIPE});
    for (size_t n = 0; n < count; n++) {
        memcpy(segmenter.contents, input + n * size, size);
        segmenter.size = size;
        assert_int_equal(nbf_segmenter_cut(&segmenter, n + 1 == count, &segment), 0);
        nbf_sender_begin_segment(&sender, &segment);
        while (sender.row < sender.rows) {
            uint8_t bytes[PACKET + NBF_DATAGRAM_OVERHEAD];
            size_t length = nbf_sender_next(&sender, &segment.stripe, 0, bytes);
            if (nbf_random_below(&random, 10) && (n < first_lost || n >= end_lost) &&
                nbf_receiver_push(&receiver, bytes, length, 0, &arrival))
                written = drain(arrival.transfer->pipe, &solver, read ? output : NULL, written);
        }
    }
    written = drain(receiver.transfers[0].pipe, &solver, output, written);
    assert_memory_equal(output, input, written);
    nbf_solver_close(&solver);
    nbf_segmenter_close(&segmenter);
    free(segment.stripe.packets);
    free(input);
    free(output);
    return written;
}

static void expect_gap(void)
{
    assert_int_equal(nbf_receiver_look(&receiver, receiver.transfers, 0), NBF_TRANSFER_GOING);
    assert_int_equal(nbf_receiver_look(&receiver, receiver.transfers, NBF_SECOND),
                     NBF_TRANSFER_GAP);
}

static void a_pipe_outlasts_its_segment_numbers_in_flat_memory(void **state)
{
    (void)state;
    receiver.allowance.limit = NBF_MEBIBYTE;
    assert_int_equal(pipe_through(66000, 3, 0, 0, true), 66000 * 3);
    assert_true(receiver.transfers[0].pipe->whole);
}

static void a_pipe_stops_at_a_lost_segment(void **state)
{
    (void)state;
    assert_int_equal(pipe_through(9, 5000, 4, 5, true), 4 * 5000);
    expect_gap();
}

static void a_pipe_may_fall_silent_only_between_segments(void **state)
{
    (void)state;
    assert_int_equal(pipe_through(3, 5000, 2, 3, true), 2 * 5000);
    const nbf_transfer *transfer = receiver.transfers;
    assert_int_equal(nbf_receiver_look(&receiver, transfer, 999 * NBF_SECOND), NBF_TRANSFER_GOING);
    assert_true(nbf_receiver_hopeful(&receiver, 999 * NBF_SECOND));
    nbf_datagram next = packet_of(1, 0);
    next.type = NBF_TYPE_PIPE;
    next.segment = 2;
    next.blocks = 1;
    assert_true(offer(next, 0));
    assert_int_equal(nbf_receiver_look(&receiver, transfer, 60 * NBF_SECOND), NBF_TRANSFER_STALLED);
}

static void a_pipe_whose_start_was_missed_gives_nothing(void **state)
{
    (void)state;
    assert_int_equal(pipe_through(9, 5000, 0, 2, true), 0);
    expect_gap();
}

static void a_reader_that_takes_nothing_gets_what_the_allowance_held(void **state)
{
    (void)state;
    receiver.allowance.limit = 2 * NBF_MEBIBYTE;
    assert_in_range(pipe_through(200, 20000, 0, 0, false), NBF_MEBIBYTE, 2 * NBF_MEBIBYTE);
    assert_true(receiver.transfers[0].pipe->starved > receiver.transfers[0].pipe->checked);
    expect_gap();
}

/* How many reports leave in those seconds, while that datagram comes every millisecond. */
static unsigned reports(nbf_completion *completion, uint64_t from, uint64_t to, nbf_datagram heard)
{
    unsigned count = 0;
    for (uint64_t now = from * NBF_SECOND; now < to * NBF_SECOND; now += NBF_MILLISECOND) {
        nbf_completion_hear(completion, &heard, now);
        count += nbf_completion_take(completion, now);
    }
    return count;
}

static void reports_come_in_rounds_until_they_are_settled(void **state)
{
    (void)state;
    const nbf_datagram asking = {.transfer = 1, .wants_reports = true};
    const nbf_datagram settling[] = {{.type = NBF_TYPE_THANKS, .transfer = 1, .receiver = 2},
                                     {.type = NBF_TYPE_END, .transfer = 1}};
    for (size_t i = 0; i < COUNT(settling); i++) {
        nbf_completion completion;
        nbf_completion_init(&completion, 1, 2, 0);
        nbf_datagram anothers = {.type = NBF_TYPE_THANKS, .transfer = 1, .receiver = 3};
        assert_in_range(reports(&completion, 0, 2, anothers), 13, 40);
        assert_in_range(reports(&completion, 2, 12, asking), 0, 1);
        assert_in_range(reports(&completion, 12, 13, asking), 6, 20);
        assert_int_equal(reports(&completion, 13, 14, settling[i]), 0);
        assert_int_equal(reports(&completion, 14, 60, asking), 0);
    }
}

static void receivers_that_finish_together_report_apart(void **state)
{
    (void)state;
    unsigned in_millisecond[50] = {0};
    for (uint64_t id = 0; id < 1000; id++) {
        nbf_completion completion;
        nbf_completion_init(&completion, 1, id, 0);
        assert_in_range(completion.due / NBF_MILLISECOND, 0, 49);
        assert_true(++in_millisecond[completion.due / NBF_MILLISECOND] < 45);
    }
}

static void evict(void *context, nbf_transfer *transfer, uint64_t now)
{
    assert_int_not_equal(transfer->id, 1);
    nbf_receiver_close(context, transfer, now, 0);
}

static void a_newcomer_gets_past_a_flood_that_is_far_faster(void **state)
{
    /* Short of places, and then of memory. Lone datagrams, and then pairs. */
    for (unsigned round = 0; round < 4; round++) {
        set_up(state);
        receiver.allowance.limit = round / 2 ? 48 * NBF_MEBIBYTE : 0;
        receiver.evict = evict;
        receiver.context = &receiver;
        unsigned taken = 0;
        for (uint32_t step = 1; step <= 10000; step++) {
            for (uint32_t id = 0; id <= round % 2; id++)
                offer(packet_of(100 + step, id), 0);
            if (step % 100 == 0)
                taken += offer(packet_of(1, 5000 + step), 0);
        }
        assert_in_range(taken, 96, 99);
        assert_int_equal(tear_down(state), 0);
    }
}

static void junk_does_not_wipe_the_memory_of_a_delivery(void **state)
{
    (void)state;
    receiver.max_size = PACKET;
    nbf_datagram small = {.source_packets = 1, .blocks = 1, .payload_size = PACKET};
    for (uint64_t now = 0; now < 3 * NBF_MAX_CLOSED; now++) {
        small.transfer = now;
        assert_true(offer(small, now));
        nbf_receiver_close(&receiver, arrival.transfer, now, now ? NBF_GIVEN_UP : NBF_NEVER);
        assert_false(offer(packet_of(~now, 0), now) || offer(packet_of(~now, 1), now));
        assert_int_equal(arrival.refusal, NBF_REFUSED_SIZE);
    }
    small.transfer = 0;
    assert_false(offer(small, NBF_SECOND));
}

static void a_block_that_never_solves_is_tried_at_most_100_times(void **state)
{
    (void)state;
    const nbf_layout layout = {PACKET, 65535, 1, NBFEC_PROFILE_FOUNTAIN};
    nbf_ledger *ledger = nbf_ledger_new(&layout, &receiver.allowance);
    nbf_holding holding = {.ids = calloc((size_t)3 * 65535, sizeof(uint32_t))};
    unsigned tries = 0;
    for (uint32_t id = 1; nbf_ledger_add(ledger, 0, id) >= 0; id++) {
        if (nbf_ledger_take(ledger, &holding)) {
            assert_true(++tries <= 100);
            nbf_ledger_settle(ledger, &holding, (nbf_solution){.needs = 1});
        }
    }
    assert_true(tries > 32);
    free(holding.ids);
    nbf_ledger_free(ledger);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(impossible_headers_are_invalid),
        TEST(a_flood_of_ids_stays_in_the_allowance_and_evicts_nothing_that_moves),
        TEST(a_newcomer_gets_past_a_flood_that_is_far_faster),
        TEST(junk_does_not_wipe_the_memory_of_a_delivery),
        TEST(a_block_that_never_solves_is_tried_at_most_100_times),
        TEST(the_default_memory_admits_many_large_transfers),
        TEST(silence_stalls_a_transfer_and_times_out_but_work_does_not),
        TEST(a_carousel_is_remembered_while_others_come_and_go),
        TEST(a_refusal_is_told_once_and_names_what_would_do),
        TEST(the_ledger_knows_duplicates_in_any_order_and_fills_vacant_slots),
        TEST(a_record_vouches_for_its_own_packet_alone),
        TEST(a_pipe_outlasts_its_segment_numbers_in_flat_memory),
        TEST(a_pipe_stops_at_a_lost_segment),
        TEST(a_pipe_may_fall_silent_only_between_segments),
        TEST(a_pipe_whose_start_was_missed_gives_nothing),
        TEST(a_reader_that_takes_nothing_gets_what_the_allowance_held),
        TEST(reports_come_in_rounds_until_they_are_settled),
        TEST(receivers_that_finish_together_report_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
