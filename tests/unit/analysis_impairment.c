/* A link's impairments, delay line and record, in virtual time. */
#include <stdlib.h>
#include <string.h>

#include "lib/analysis/delay_line.h"
#include "lib/analysis/fates.h"
#include "tests/unit/testing.h"

#define MILLISECOND UINT64_C(1000000)

enum {
    MANY = 200000,
    SIZE = 97
};

static nbf_fate fates[MANY], others[MANY];

static const nbf_impairment_model everything = {
    .channel = {.loss = 0.1, .burst = 3},
    .delay = 20 * MILLISECOND,
    .jitter = 5 * MILLISECOND,
    .reorder = 0.25,
    .duplicate = 0.05,
    .corrupt = 0.15,
};

/* Datagrams of zeros arrive gap apart. Each must come out with just the bit that its fate names. */
static nbf_impairment_counts run(nbf_impairment_model model, uint64_t seed, uint64_t gap,
                                 nbf_fate *out)
{
    nbf_impairment impairment;
    assert_true(nbf_impairment_init(&impairment, &model, seed));
    for (uint64_t i = 0; i < MANY; i++) {
        uint8_t bytes[SIZE] = {0}, expected[SIZE] = {0};
        out[i] = nbf_impairment_apply(&impairment, bytes, SIZE, i * gap);
        uint32_t bit = out[i].alteration.bit;
        expected[bit / 8] = (uint8_t)(out[i].alteration.corrupted << (7 - bit % 8));
        assert_int_equal(memcmp(bytes, expected, SIZE), 0);
    }
    nbf_impairment_release(&impairment);
    return impairment.counts;
}

static void assert_ratio(uint64_t part, uint64_t whole, double expected)
{
    double ratio = (double)part / (double)whole;
    if (ratio < 0.96 * expected || ratio > 1.04 * expected)
        fail_msg("%g is not near %g", ratio, expected);
}

static void loss_and_bursts_match_their_closed_forms(void **state)
{
    (void)state;
    /* With h = 1/2 and k = 1, a loss is followed by another with chance (1 - r) / 2. */
    const struct {
        nbf_impairment_model model;
        double loss, burst;
    } cases[] = {
        {{.channel.loss = 0.2}, 0.2, 1 / 0.8},
        {{.channel = {.loss = 0.2, .burst = 5}}, 0.2, 5},
        {{.channel.gemodel = {0.05, 0.25, 1, 0}}, 0.05 / 0.3, 4},
        {{.channel.gemodel = {0.05, 0.2, 0.5, 0}}, 0.1, 1 / 0.6},
        {{.channel.period = 8}, 0.125, 1},
        {{.channel = {.trace = (const uint8_t[]){0, 1, 1, 0, 1}, .trace_length = 5}}, 0.6, 1.5},
        {{.outage = {50 * MILLISECOND, 30 * MILLISECOND, 200 * MILLISECOND}}, 0.15, 30},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        nbf_impairment_counts counts = run(cases[i].model, 1, MILLISECOND, fates);
        uint64_t dropped = MANY - counts.verdicts[NBF_PASSED];
        assert_ratio(dropped, MANY, cases[i].loss);
        assert_ratio(dropped, counts.bursts, cases[i].burst);
    }
}

static void a_single_outage_has_exact_edges(void **state)
{
    (void)state;
    nbf_impairment_model model = {.outage = {.start = 7 * MILLISECOND, .length = 4 * MILLISECOND}};
    assert_int_equal(run(model, 1, MILLISECOND, fates).longest_burst, 4);
    for (size_t i = 0; i < MANY; i++)
        assert_int_equal(fates[i].verdict, i >= 7 && i < 11 ? NBF_DROPPED_BY_OUTAGE : NBF_PASSED);
}

static void alterations_have_their_chances_and_are_independent(void **state)
{
    (void)state;
    nbf_impairment_counts counts = run(everything, 2, 0, fates);
    uint64_t passed = counts.verdicts[NBF_PASSED], both = 0, undelayed = 0, low = 0, late_bits = 0;
    assert_ratio(counts.duplicated, passed, 0.05);
    assert_ratio(counts.corrupted, passed, 0.15);
    assert_ratio(counts.reordered, passed, 0.25);
    for (const nbf_fate *fate = fates; fate < fates + MANY; fate++) {
        uint64_t delay = fate->alteration.delay;
        if (delay)
            assert_in_range(delay, 15000, 25000);
        low += delay && delay < 17500;
        undelayed += !delay && fate->verdict == NBF_PASSED;
        both += !delay && fate->alteration.corrupted;
        late_bits += fate->alteration.bit >= 4 * SIZE;
    }
    assert_int_equal(undelayed, counts.reordered);
    assert_ratio(low, passed - undelayed, 0.25);
    assert_ratio(both, passed, 0.25 * 0.15);
    assert_ratio(late_bits, counts.corrupted, 0.5);
}

static void a_fate_depends_on_neither_timing_nor_other_impairments(void **state)
{
    (void)state;
    run(everything, 3, 0, fates);
    nbf_channel channel;
    nbf_channel_init(&channel, &everything.channel, 3);
    for (size_t i = 0; i < MANY; i++)
        assert_int_equal(fates[i].verdict != NBF_PASSED, nbf_channel_loses(&channel));
    run((nbf_impairment_model){.corrupt = 0.15}, 3, MILLISECOND, others);
    for (size_t i = 0; i < MANY; i++)
        assert_true(fates[i].verdict || fates[i].alteration.bit == others[i].alteration.bit);
    nbf_impairment_model timing = {.delay = everything.delay, .jitter = everything.jitter};
    run(timing, 3, 5, others);
    for (size_t i = 0; i < MANY; i++)
        assert_true(!fates[i].alteration.delay ||
                    fates[i].alteration.delay == others[i].alteration.delay);
    run(everything, nbf_impairment_other_seed(3), 0, others);
    uint64_t both_pass = 0;
    for (size_t i = 0; i < MANY; i++)
        both_pass += !fates[i].verdict && !others[i].verdict;
    assert_ratio(both_pass, MANY, 0.81);
}

static void the_rate_holds_and_the_queue_bounds_the_wait(void **state)
{
    (void)state;
    /* 1000 bits each, so a third of a millisecond, which no whole number of nanoseconds is. */
    nbf_impairment_model model = {.rate = 3000000, .queue = 30, .header_size = 28};
    assert_int_equal(run(model, 1, 0, fates).verdicts[NBF_DROPPED_BY_QUEUE], MANY - 30);
    assert_int_equal(fates[29].wait, 10 * MILLISECOND);
    assert_in_range(run(model, 1, MILLISECOND / 10, fates).verdicts[NBF_PASSED], 60029, 60030);
    for (size_t i = 0; i < MANY; i++)
        assert_true(fates[i].wait <= 10 * MILLISECOND);
    assert_int_equal(run(model, 1, MILLISECOND, fates).verdicts[NBF_PASSED], MANY);
    assert_in_range(fates[MANY - 1].wait, 333333, 333334);
}

static void a_record_replays_every_fate(void **state)
{
    (void)state;
    nbf_impairment_model model = everything;
    model.rate = 500000;
    model.queue = 10;
    model.outage = (nbf_outage){.length = 50 * MILLISECOND};
    assert_true(run(model, 4, MILLISECOND, fates).verdicts[NBF_DROPPED_BY_QUEUE] > 0);
    char *text = malloc((size_t)MANY * NBF_FATES_ROW_SIZE);
    size_t size = strlen(strcpy(text, NBF_FATES_HEADER));
    for (size_t i = 0; i < MANY; i++)
        size += nbf_fates_row(text + size, i + 1, i * MILLISECOND, SIZE, &fates[i]);
    nbf_trace trace;
    nbf_alteration *alterations;
    assert_int_equal(nbf_trace_read(&trace, text, size, &(nbf_trace_format){0}), NBF_TRACE_READ);
    assert_int_equal(nbf_fates_read(&trace, text, size, &alterations), NBF_TRACE_READ);
    model = (nbf_impairment_model){.channel = {.trace = trace.lost, .trace_length = trace.length},
                                   .replay = alterations};
    run(model, 5, 0, others);
    for (size_t i = 0; i < MANY; i++) {
        const nbf_alteration *a = &fates[i].alteration, *b = &others[i].alteration;
        assert_int_equal(!fates[i].verdict, !others[i].verdict);
        assert_true(a->delay == b->delay && a->bit == b->bit && a->corrupted == b->corrupted &&
                    a->duplicated == b->duplicated);
    }
    free(alterations);
    free(trace.lost);
    free(text);
}

static void the_line_sorts_by_time_then_arrival_within_its_memory(void **state)
{
    (void)state;
    nbf_delay_line line = {.memory = 1000 * (NBF_DELAYED_OVERHEAD + sizeof(uint32_t))};
    nbf_random random = {1};
    uint64_t dues[1001];
    for (uint32_t i = 0; i <= 1000; i++) {
        dues[i] = nbf_random_below(&random, 50);
        assert_int_equal(nbf_delay_line_add(&line, (uint8_t *)&i, sizeof i, dues[i], NULL),
                         i < 1000);
    }
    for (uint64_t due = 0; due < 50; due++) {
        for (uint32_t i = 0; i < 1000; i++) {
            if (dues[i] != due)
                continue;
            assert_memory_equal(nbf_delay_line_first(&line)->bytes, &i, sizeof i);
            nbf_delay_line_remove_first(&line);
        }
    }
    assert_null(nbf_delay_line_first(&line));
    assert_int_equal(line.used, 0);
    nbf_delay_line_release(&line);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loss_and_bursts_match_their_closed_forms),
        cmocka_unit_test(a_single_outage_has_exact_edges),
        cmocka_unit_test(alterations_have_their_chances_and_are_independent),
        cmocka_unit_test(a_fate_depends_on_neither_timing_nor_other_impairments),
        cmocka_unit_test(the_rate_holds_and_the_queue_bounds_the_wait),
        cmocka_unit_test(a_record_replays_every_fate),
        cmocka_unit_test(the_line_sorts_by_time_then_arrival_within_its_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
