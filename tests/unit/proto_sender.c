/* The sender's ways to stop, its roll of receivers and its pipes, in virtual time. */
#include "tests/unit/testing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/bundle.h"
#include "proto/bytes.h"
#include "proto/roll.h"
#include "proto/segmenter.h"

enum {
    PACKET = 1408,
    TRANSFER = 42,
    BLOCKS = 3
};

/* The header of the next datagram. */
static nbf_datagram next_of(nbf_sender *sender)
{
    static uint8_t packets[BLOCKS * PACKET];
    uint8_t bytes[PACKET + NBF_DATAGRAM_OVERHEAD];
    size_t size = nbf_sender_next(sender, &(nbf_stripe){sender->row, 1, packets}, 1, bytes);
    nbf_datagram datagram;
    assert_int_equal(nbf_datagram_read(&datagram, bytes, size), NBF_DATAGRAM_GOOD);
    datagram.payload = NULL;
    return datagram;
}

static nbf_sender sender_of(nbf_send_mode mode)
{
    nbf_sender sender;
    nbf_sender_init(&sender,
                    &(nbf_sender_options){.transfer = TRANSFER,
                                          .layout = {PACKET, 10, BLOCKS, NBFEC_PROFILE_FOUNTAIN},
                                          .max_loss = 0.1,
                                          .mode = mode});
    return sender;
}

static void an_endless_sender_repeats_nothing_until_it_is_stopped(void **state)
{
    (void)state;
    for (nbf_send_mode mode = NBF_SEND_FOREVER; mode <= NBF_SEND_UNTIL_REPORTS; mode++) {
        nbf_sender sender = sender_of(mode);
        for (uint32_t row = 0; row < 2000; row++) {
            unsigned seen = 0;
            for (int column = 0; column < BLOCKS; column++) {
                nbf_datagram datagram = next_of(&sender);
                assert_int_equal(datagram.id, row);
                assert_int_equal(datagram.wants_reports, mode == NBF_SEND_UNTIL_REPORTS);
                seen |= 1U << datagram.block;
            }
            assert_int_equal(seen, (1 << BLOCKS) - 1);
        }
        next_of(&sender);
        nbf_sender_stop(&sender, sender.rows_enough);
        int ends = 0;
        for (; !nbf_sender_done(&sender); ends++)
            assert_int_equal(next_of(&sender).type, NBF_TYPE_END);
        assert_in_range(ends, 8, 40);
    }
}

static void a_stop_can_wait_for_the_promised_rows(void **state)
{
    (void)state;
    nbf_sender sender = sender_of(NBF_SEND_UNTIL_REPORTS);
    next_of(&sender);
    nbf_sender_stop(&sender, sender.rows_enough);
    uint64_t packets = 1;
    while (next_of(&sender).type == NBF_TYPE_FILES)
        packets++;
    assert_int_equal(packets, BLOCKS * sender_of(NBF_SEND_ENOUGH).rows);
}

static void a_new_transfer_begins_when_sequence_numbers_run_out(void **state)
{
    (void)state;
    nbf_sender sender = sender_of(NBF_SEND_FOREVER);
    sender.datagrams = NBF_SEQUENCES - 1;
    nbf_datagram last = next_of(&sender), first = next_of(&sender);
    assert_true(last.transfer == TRANSFER && last.sequence == 0xFFFFFFFFFF);
    assert_true(first.transfer != TRANSFER && first.sequence == 0);
    assert_int_equal(next_of(&sender).transfer, first.transfer);
}

static void stalls_are_made_up_without_a_rush(void **state)
{
    (void)state;
    /* At this rate a datagram of 1250 bytes takes 10 microseconds. */
    nbf_pacer pacer = {.rate = 1000000000};
    uint64_t sent = 0;
    for (uint64_t tenth = 0; tenth < 100; tenth++) {
        uint64_t before = sent;
        for (uint64_t time = tenth % 10 == 1 ? 35 : 0; time < 100; time++)
            for (uint64_t now = NBF_SECOND + (100 * tenth + time) * NBF_MILLISECOND;
                 now >= pacer.due; sent++)
                nbf_pacer_spend(&pacer, 1250, now);
        assert_true(sent - before <= 10600);
    }
    assert_in_range(sent, 999000, 1000001);
}

static nbf_report_kind offer(nbf_roll *roll, nbf_datagram report, uint64_t now, nbf_heard *heard)
{
    uint8_t bytes[NBF_DATAGRAM_OVERHEAD + NBF_MAX_RECEIVER_NAME];
    return nbf_roll_push(roll, TRANSFER, bytes, nbf_datagram_write(&report, bytes), now, heard);
}

static nbf_datagram report_of(uint64_t receiver)
{
    return (nbf_datagram){.type = NBF_TYPE_REPORT, .transfer = TRANSFER, .receiver = receiver};
}

static void each_receiver_counts_once_and_is_always_thanked(void **state)
{
    (void)state;
    nbf_roll roll;
    nbf_heard heard;
    assert_true(nbf_roll_open(&roll, 2, NULL));
    char name[NBF_MAX_RECEIVER_NAME + 1] = {0};
    memset(name, 'n', NBF_MAX_RECEIVER_NAME);
    nbf_datagram report = report_of(0), thanks;
    report.payload = (const uint8_t *)name;
    report.payload_size = NBF_MAX_RECEIVER_NAME;
    for (; report.sequence < 3; report.sequence++) {
        assert_int_equal(offer(&roll, report, 0, &heard),
                         report.sequence ? NBF_REPORT_UNLISTED : NBF_REPORT_NEW);
        assert_string_equal(heard.name, name);
        assert_int_equal(nbf_datagram_read(&thanks, heard.thanks, heard.thanks_size),
                         NBF_DATAGRAM_GOOD);
        assert_true(thanks.type == NBF_TYPE_THANKS && thanks.transfer == TRANSFER &&
                    thanks.receiver == 0 && thanks.sequence == report.sequence);
    }
    report = report_of(7);
    report.transfer++;
    assert_int_equal(offer(&roll, report, 0, &heard), NBF_REPORT_NONE);
    assert_int_equal(offer(&roll, thanks, 0, &heard), NBF_REPORT_NONE);
    assert_false(nbf_roll_filled(&roll));
    assert_int_equal(offer(&roll, report_of(7), 0, &heard), NBF_REPORT_NEW);
    assert_true(nbf_roll_filled(&roll));
    nbf_roll_close(&roll);
}

static void the_sender_pauses_while_all_are_finishing(void **state)
{
    (void)state;
    const uint64_t ms = NBF_MILLISECOND;
    const struct {
        uint64_t time, receiver;
        bool finishing;
        uint64_t pause_until;
    } steps[] = {
        {0, 1, true, 0},     {100, 1, true, 0},     {200, 2, true, 800},
        {300, 1, true, 900}, {1100, 2, true, 0},    {1200, 2, false, 0},
        {1300, 2, true, 0},  {1400, 1, true, 2100}, {1500, 1, false, 0},
    };
    nbf_roll roll;
    nbf_heard heard;
    assert_true(nbf_roll_open(&roll, 2, NULL));
    for (size_t i = 0; i < COUNT(steps); i++) {
        nbf_datagram report = report_of(steps[i].receiver);
        report.sequence = i;
        report.finishing = steps[i].finishing;
        assert_int_equal(offer(&roll, report, steps[i].time * ms, &heard),
                         report.finishing ? NBF_REPORT_NONE : NBF_REPORT_NEW);
        assert_int_equal(roll.pause_until, steps[i].pause_until * ms);
    }
    nbf_roll_close(&roll);
}

static void the_roll_and_the_stay_are_bounded(void **state)
{
    (void)state;
    nbf_roll roll;
    nbf_heard heard;
    assert_true(nbf_roll_open(&roll, 1, NULL));
    for (uint64_t id = 0; id < 3000; id++) {
        uint64_t time = 1000 + id;
        assert_int_equal(offer(&roll, report_of(id), time * NBF_MILLISECOND, &heard),
                         id <= NBF_EXTRA_RECEIVERS ? NBF_REPORT_NEW : NBF_REPORT_UNLISTED);
        assert_int_equal(nbf_roll_leave_time(&roll), nbf_least(time + 600, 4000) * NBF_MILLISECOND);
    }
    nbf_roll_close(&roll);
}

/* Sends a segment through an outage, rebuilds it with plain decoders, and returns how long it
 * took. The outage begins at a share of that time, and lasts 7% of it. */
static uint64_t cross(nbf_sender *sender, const nbf_segment *segment, double share, uint8_t *bundle)
{
    const nbf_layout *layout = &segment->layout;
    size_t block_size = nbf_layout_block_size(layout);
    nbfec_code *code;
    nbfec_decoder *decoders[BLOCKS] = {0};
    assert_int_equal(nbfec_code_new(&code, layout->source_packets, NULL), 0);
    assert_in_range(layout->blocks, 1, BLOCKS);
    for (size_t block = 0; block < layout->blocks; block++) {
        assert_int_equal(nbfec_decoder_new(&decoders[block], code, layout->packet_size), 0);
        assert_int_equal(
            nbfec_decoder_start(decoders[block], bundle + block * block_size, block_size), 0);
    }
    assert_true(nbf_sender_wants_segment(sender));
    uint64_t number = sender->segments, start = sender->pacer.due;
    double time = (double)nbf_sender_begin_segment(sender, segment);
    while (sender->row < sender->rows) {
        uint8_t bytes[PACKET + NBF_DATAGRAM_OVERHEAD];
        uint64_t now = sender->pacer.due;
        size_t size = nbf_sender_next(sender, &segment->stripe, now, bytes);
        nbf_datagram datagram;
        assert_int_equal(nbf_datagram_read(&datagram, bytes, size), NBF_DATAGRAM_GOOD);
        assert_true(datagram.type == NBF_TYPE_PIPE && datagram.segment == number);
        double into_outage = (double)(now - start) / time - share;
        if (into_outage < 0 || into_outage > 0.07)
            assert_true(nbfec_decoder_add(decoders[datagram.block], datagram.id, datagram.payload,
                                          datagram.payload_size) >= 0);
    }
    for (size_t block = 0; block < layout->blocks; block++) {
        assert_int_equal(nbfec_decoder_needs(decoders[block]), 0);
        nbfec_decoder_free(decoders[block]);
    }
    nbfec_code_free(code);
    return sender->pacer.due - start;
}

static void every_segment_of_a_pipe_survives_an_outage(void **state)
{
    (void)state;
    nbf_segmenter_options options = {PACKET, NBFEC_PROFILE_FOUNTAIN, 0.1, 100000000, UINT64_MAX};
    nbf_segmenter segmenter;
    assert_true(nbf_segmenter_open(&segmenter, &options));
    nbf_sender sender = sender_of(NBF_SEND_PIPE);
    sender.options.rate = options.rate;
    sender.pacer.due = NBF_SECOND;
    const size_t sizes[] = {segmenter.limit, 1, segmenter.capacity, 40, 41, 5000, 300000, 0};
    uint8_t *original = malloc(NBF_MAX_SEGMENT_SIZE), *bundle = malloc(NBF_MAX_SEGMENT_SIZE);
    nbf_segment segment = {0};
    for (size_t i = 0, offset = 0; i < COUNT(sizes); offset += sizes[i++]) {
        bool last = i == COUNT(sizes) - 1;
        fill_randomly(original, sizes[i], i);
        memcpy(segmenter.contents, original, segmenter.size = sizes[i]);
        assert_int_equal(nbf_segmenter_cut(&segmenter, last, &segment), 0);
        assert_in_range(cross(&sender, &segment, 0.13 * (double)i, bundle), 249 * NBF_MILLISECOND,
                        2100 * NBF_MILLISECOND);

        uint64_t size = nbf_layout_size(&segment.layout);
        const uint8_t *list = bundle + size - NBF_FOOTER_SIZE - NBF_SEGMENT_LIST_SIZE;
        nbf_footer footer;
        assert_true(nbf_footer_read(&footer, list + NBF_SEGMENT_LIST_SIZE, size));
        assert_true(nbf_trailer_intact(list, &footer));
        assert_true(footer.contents_size == sizes[i] && footer.more == !last);
        assert_int_equal(nbf_get(list, NBF_SEGMENT_LIST_SIZE), offset);
        assert_true(memcmp(bundle, original, sizes[i]) == 0);
    }
    assert_false(nbf_sender_wants_segment(&sender));
    assert_int_equal(next_of(&sender).type, NBF_TYPE_END);
    free(original);
    free(bundle);
    free(segment.stripe.packets);
    nbf_segmenter_close(&segmenter);
}

static void a_segment_takes_only_its_share_of_the_risk(void **state)
{
    (void)state;
    for (int percent = 10; percent < 100; percent += 40) {
        double loss = percent / 100.0;
        nbf_segmenter segmenter;
        nbf_segment segment = {0};
        assert_true(nbf_segmenter_open(
            &segmenter, &(nbf_segmenter_options){.packet_size = PACKET, .max_loss = loss}));
        assert_int_equal(nbf_segmenter_cut(&segmenter, true, &segment), 0);
        /* It is one packet, and each row arrives and determines it with at least this chance. */
        double success = (1 - loss) / 2;
        assert_true(pow(1 - success, segment.stripe.rows) * NBF_PROMISED_SEGMENTS < 1e-6);
        free(segment.stripe.packets);
        nbf_segmenter_close(&segmenter);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_endless_sender_repeats_nothing_until_it_is_stopped),
        cmocka_unit_test(a_stop_can_wait_for_the_promised_rows),
        cmocka_unit_test(a_new_transfer_begins_when_sequence_numbers_run_out),
        cmocka_unit_test(stalls_are_made_up_without_a_rush),
        cmocka_unit_test(each_receiver_counts_once_and_is_always_thanked),
        cmocka_unit_test(the_sender_pauses_while_all_are_finishing),
        cmocka_unit_test(the_roll_and_the_stay_are_bounded),
        cmocka_unit_test(every_segment_of_a_pipe_survives_an_outage),
        cmocka_unit_test(a_segment_takes_only_its_share_of_the_risk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
