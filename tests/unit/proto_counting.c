/* The arithmetic of a transfer: redundancy, pacing, loss measurement and the ledger. */
#include "tests/unit/testing.h"

#include <math.h>

#include "proto/ledger.h"
#include "proto/pacer.h"
#include "proto/redundancy.h"
#include "proto/window.h"

/* The chance that fewer than needed of sent packets arrive, from the closed form. */
static double too_few(uint32_t sent, uint32_t needed, double loss)
{
    double sum = 0;
    for (uint32_t r = 0; r < needed; r++)
        sum += exp(lgamma(sent + 1) - lgamma(r + 1) - lgamma(sent - r + 1) + r * log(1 - loss) +
                   (sent - r) * log(loss));
    return sum;
}

static void redundancy_is_enough_and_not_much_more(void **state)
{
    (void)state;
    const uint32_t sizes[] = {1, 2, 30, 1000, 4096};
    const double losses[] = {0.001, 0.05, 0.2, 0.3, 0.5, 0.9, NBF_MAX_LOSS};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        assert_int_equal(nbf_packets_to_send(sizes[i], 10, 0), sizes[i]);
        for (size_t j = 0; j < COUNT(losses); j++) {
            uint32_t sent = nbf_packets_to_send(sizes[i], 10, losses[j]);
            assert_true(10 * too_few(sent, sizes[i], losses[j]) < 1e-6);
            if (losses[j] <= 0.3 && sent > sizes[i] + 30)
                assert_true(10 * too_few(sent - 30, sizes[i], losses[j]) > 1e-6);
        }
    }
}

static void the_pacer_keeps_its_rate_with_coarse_timers(void **state)
{
    (void)state;
    for (uint64_t rate = 100000; rate <= 1000000000; rate *= 10) {
        nbf_pacer pacer = {.rate = rate};
        nbf_random random = {rate};
        uint64_t now = NBF_SECOND, bits = 0;
        while (bits < 8 * 1500 * 5000) {
            for (; now >= pacer.due; bits += 8 * 1500)
                nbf_pacer_spend(&pacer, 1500, now);
            now = pacer.due + nbf_random_below(&random, 3 * NBF_MILLISECOND);
        }
        assert_true(fabs(bits * 1e9 / (double)(pacer.due - NBF_SECOND) / rate - 1) < 0.001);
    }
}

static void the_pacer_does_not_make_up_for_a_pause(void **state)
{
    (void)state;
    nbf_pacer pacer = {.rate = 8000000};
    nbf_pacer_spend(&pacer, 1000, NBF_SECOND);
    int burst = 0;
    for (; 9 * NBF_SECOND >= pacer.due; burst++)
        nbf_pacer_spend(&pacer, 1000, 9 * NBF_SECOND);
    assert_in_range(burst, 1, 5);
}

static void reordering_and_duplicates_are_not_loss(void **state)
{
    (void)state;
    nbf_window window = {0};
    assert_int_equal(nbf_window_lost(&window), 0);
    for (uint64_t i = 0; i < 30000; i++) {
        uint64_t sequence = 500 + i / 100 * 100 + 99 - i % 100;
        for (int copy = 0; copy < 2 && sequence % 10 != 5; copy++)
            nbf_window_add(&window, sequence);
    }
    assert_int_equal(window.received, 27000);
    assert_int_equal(nbf_window_lost(&window), 3000);
    nbf_window_add(&window, 130500);
    nbf_window_add(&window, 600);
    assert_int_equal(nbf_window_lost(&window), 103000);
}

static void the_ledger_retries_a_block_once_it_has_more(void **state)
{
    (void)state;
    const nbf_layout layout = {.packet_size = 128, .source_packets = 3, .blocks = 2};
    nbf_allowance allowance = {0};
    nbf_ledger *ledger = nbf_ledger_new(&layout, &allowance);
    const nbf_progress *progress = nbf_ledger_progress(ledger);
    uint32_t ids[300];
    nbf_holding holding = {.ids = ids};
    int64_t repair = 6 + nbf_ledger_max_repair(&layout);

    assert_int_equal(nbf_ledger_add(ledger, 1, 9), repair);
    assert_int_equal(nbf_ledger_add(ledger, 1, 2), 5);
    assert_true(nbf_ledger_add(ledger, 1, 9) == NBF_LEDGER_USELESS);
    assert_true(nbf_ledger_add(ledger, 1, 2) == NBF_LEDGER_USELESS);
    assert_false(nbf_ledger_take(ledger, &holding));
    assert_int_equal(nbf_ledger_add(ledger, 1, 7), repair + 1);
    assert_true(nbf_ledger_take(ledger, &holding));
    assert_memory_equal(ids, ((uint32_t[]){2, 9, 7}), 3 * sizeof *ids);

    nbf_ledger_add(ledger, 1, 10);
    assert_false(nbf_ledger_take(ledger, &holding));
    nbf_ledger_settle(ledger, &holding, (nbf_solution){.needs = 2});
    assert_int_equal(progress->missing, 4);
    assert_false(nbf_ledger_take(ledger, &holding));
    nbf_ledger_add(ledger, 1, 11);
    assert_true(nbf_ledger_take(ledger, &holding));
    nbf_ledger_settle(ledger, &holding, (nbf_solution){.overhead = 2});

    for (uint32_t id = 0; id < 3; id++)
        assert_int_equal(nbf_ledger_add(ledger, 0, id), id);
    assert_false(nbf_ledger_take(ledger, &holding));
    assert_true(progress->blocks_left == 0 && progress->missing == 0);
    assert_true(progress->repaired == 2 && progress->overhead == 2);
    nbf_ledger_free(ledger);
}

static void a_block_keeps_a_bounded_number_of_packets(void **state)
{
    (void)state;
    const nbf_layout layout = {.packet_size = 128, .source_packets = 8, .blocks = 1};
    nbf_allowance allowance = {0};
    nbf_ledger *ledger = nbf_ledger_new(&layout, &allowance);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < 1000; i++)
        kept += nbf_ledger_add(ledger, 0, UINT32_MAX - i) >= 0;
    assert_int_equal(kept, nbf_ledger_max_repair(&layout));
    nbf_ledger_free(ledger);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(redundancy_is_enough_and_not_much_more),
        cmocka_unit_test(the_pacer_keeps_its_rate_with_coarse_timers),
        cmocka_unit_test(the_pacer_does_not_make_up_for_a_pause),
        cmocka_unit_test(reordering_and_duplicates_are_not_loss),
        cmocka_unit_test(the_ledger_retries_a_block_once_it_has_more),
        cmocka_unit_test(a_block_keeps_a_bounded_number_of_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
