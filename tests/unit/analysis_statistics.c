/* Holds the intervals to tabulated values and closed forms, and to their promised coverage. */
#include <math.h>

#include "lib/analysis/statistics.h"
#include "tests/unit/testing.h"

static void assert_near(double value, double wanted, double tolerance)
{
    if (!(fabs(value - wanted) <= tolerance))
        fail_msg("%.9g is not within %g of %.9g", value, tolerance, wanted);
}

/* The exact method's column in Newcombe, "Two-sided confidence intervals for the single
 * proportion", Statistics in Medicine 17 (1998). */
static void chances_match_published_intervals(void **state)
{
    (void)state;
    static const struct {
        uint32_t events, trials;
        double low, high;
    } cases[] = {
        {81, 263, 0.2527, 0.3676},
        {15, 148, 0.0578, 0.1617},
        {0, 20, 0, 0.1684},
        {1, 29, 0.0009, 0.1776},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        uint32_t events = cases[i].events, trials = cases[i].trials;
        nbf_estimate chance = nbf_estimate_chance(events, trials);
        nbf_estimate opposite = nbf_estimate_chance(trials - events, trials);
        assert_near(chance.low, cases[i].low, 5e-5);
        assert_near(chance.high, cases[i].high, 5e-5);
        assert_near(opposite.low, 1 - cases[i].high, 5e-5);
        assert_near(opposite.high, 1 - cases[i].low, 5e-5);
    }
}

/* Half the chi-squared quantiles bound a Poisson mean: 4.795 and 18.390 for ten events. */
static void rare_events_reach_the_poisson_limits(void **state)
{
    (void)state;
    assert_near(1e9 * nbf_estimate_chance(0, 1000000000).high, -log(0.025), 0.001);
    assert_near(1e9 * nbf_estimate_chance(10, 1000000000).low, 4.795, 0.001);
    assert_near(1e9 * nbf_estimate_chance(10, 1000000000).high, 18.390, 0.001);
}

/* The tally of 1 to last, in which each number is its rank. */
static nbf_tally ranks(uint32_t last)
{
    nbf_tally tally = {0};
    for (uint32_t number = 1; number <= last; number++)
        assert_true(nbf_tally_add(&tally, number));
    return tally;
}

static void a_median_lies_between_the_sign_tests_ranks(void **state)
{
    (void)state;
    static const uint32_t cases[][3] = {{6, 1, 6}, {10, 2, 9}, {20, 6, 15}, {100, 40, 61}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        nbf_tally tally = ranks(cases[i][0]);
        nbf_estimate median = nbf_estimate_quantile(&tally, tally.total, 0.5);
        assert_near(median.value, cases[i][0] / 2.0, 0);
        assert_near(median.low, cases[i][1], 0);
        assert_near(median.high, cases[i][2], 0);
        nbf_tally_free(&tally);
    }
}

/* 0.99^368 is the first power below 2.5%. */
static void too_few_trials_leave_a_quantile_unbounded(void **state)
{
    (void)state;
    assert_near(nbf_trials_for_quantile(0.01), 368, 0);
    nbf_tally tally = ranks(367);
    assert_true(isinf(nbf_estimate_quantile(&tally, 367, 0.01).high));
    assert_true(isinf(nbf_estimate_quantile(&tally, 368, 0.01).high));
    assert_true(nbf_tally_add(&tally, 368));
    assert_near(nbf_estimate_quantile(&tally, 368, 0.01).high, 368, 0);
    nbf_tally_free(&tally);
}

/* Mostly 0 and rarely large, as a block's erasures are. Here the normal approximation would
 * miss in over a third of the experiments: those that see no event. */
static void the_interval_of_a_skewed_mean_covers_it(void **state)
{
    (void)state;
    nbf_random random = {1};
    int misses = 0;
    for (int experiment = 0; experiment < 400; experiment++) {
        nbf_tally tally = {0};
        for (int trial = 0; trial < 100; trial++)
            assert_true(nbf_tally_add(&tally, nbf_random_below(&random, 100) ? 0 : 50));
        nbf_estimate mean = nbf_estimate_mean(&tally, 50);
        misses += mean.low > 0.5 || mean.high < 0.5;
        nbf_tally_free(&tally);
    }
    assert_in_range(misses, 0, 10);
}

static void the_interval_of_a_mean_is_not_much_wider_than_the_normal_one(void **state)
{
    (void)state;
    nbf_tally tally = ranks(1000);
    nbf_estimate mean = nbf_estimate_mean(&tally, 1000);
    double normal = 1.96 * sqrt(1000.0 / 12);
    assert_near(mean.value, 500.5, 0);
    assert_near((mean.value - mean.low) / normal, 1.6, 0.5);
    assert_near((mean.high - mean.value) / normal, 1.6, 0.5);
    nbf_tally_free(&tally);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chances_match_published_intervals),
        cmocka_unit_test(rare_events_reach_the_poisson_limits),
        cmocka_unit_test(a_median_lies_between_the_sign_tests_ranks),
        cmocka_unit_test(too_few_trials_leave_a_quantile_unbounded),
        cmocka_unit_test(the_interval_of_a_skewed_mean_covers_it),
        cmocka_unit_test(the_interval_of_a_mean_is_not_much_wider_than_the_normal_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
