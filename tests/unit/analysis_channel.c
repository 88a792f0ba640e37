/* Holds each model of a channel to its closed-form loss rate and burst length. */
#include <math.h>

#include "lib/analysis/channel.h"
#include "tests/unit/testing.h"

enum {
    DATAGRAMS = 1000000,
    CHANNELS = 100000
};

/* A burst ends wherever a loss is not followed by another, so its mean length is
 * P(lost) / (P(lost) - P(two in a row are lost)). */
#define BURST(loss, pair) ((loss) / ((loss) - (pair)))

static const uint8_t trace[] = {0, 1, 1, 0, 0, 1, 0, 0, 0, 0};

static const struct {
    nbf_channel_model model;
    double loss, burst;
} cases[] = {
    {{.loss = 0.1}, 0.1, 1 / 0.9},
    {{.loss = 0.75}, 0.75, 4},
    {{.loss = 0.1, .burst = 4}, 0.1, 4},
    {{.loss = 0.3, .burst = 1}, 0.3, 1},
    {{.loss = 0.8, .burst = 4}, 0.8, 4},
    {{.gemodel = {0.05, 0.2, 1, 0}}, 0.2, 5},
    /* Bad a fifth of the time. A loss follows with 0.5 from the bad state, 0.125 from the good. */
    {{.gemodel = {0.05, 0.2, 0.6, 0.1}}, 0.2, BURST(0.2, 0.2 * 0.6 * 0.5 + 0.8 * 0.1 * 0.125)},
    {{.gemodel = {0, 1, 1, 0.2}}, 0.2, 1.25},
    {{.period = 5}, 0.2, 1},
    {{.loss = 0.2, .period = 4}, 0.4, BURST(0.4, (2 * 0.2 + 2 * 0.2 * 0.2) / 4)},
    {{.trace = trace, .trace_length = sizeof trace}, 0.3, 1.5},
};

static void assert_within(double value, double wanted, double share)
{
    if (!(fabs(value - wanted) <= share * wanted))
        fail_msg("%g is not within %g%% of %g", value, 100 * share, wanted);
}

static void a_long_run_has_the_models_loss_and_bursts(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        nbf_channel channel;
        nbf_channel_init(&channel, &cases[i].model, i);
        double lost = 0, bursts = 0;
        bool before = false;
        for (int n = 0; n < DATAGRAMS; n++) {
            bool now = nbf_channel_loses(&channel);
            lost += now;
            bursts += now && !before;
            before = now;
        }
        assert_within(lost / DATAGRAMS, cases[i].loss, 0.03);
        assert_within(lost / bursts, cases[i].burst, 0.02);
        assert_within(nbf_channel_mean_loss(&cases[i].model), cases[i].loss, 1e-12);
    }
}

static void a_settled_channel_has_that_loss_from_its_first_datagram(void **state)
{
    (void)state;
    nbf_random seeds = {1};
    for (size_t i = 0; i < COUNT(cases); i++) {
        double lost = 0;
        for (int n = 0; n < CHANNELS; n++) {
            nbf_channel channel;
            nbf_channel_init(&channel, &cases[i].model, nbf_random_next(&seeds));
            nbf_channel_settle(&channel);
            lost += nbf_channel_loses(&channel);
        }
        assert_within(lost / CHANNELS, cases[i].loss, 0.04);
    }
}

/* Bit n is set if the nth datagram is lost. */
static uint64_t fates(nbf_channel_model model, uint64_t seed)
{
    nbf_channel channel;
    nbf_channel_init(&channel, &model, seed);
    uint64_t lost = 0;
    for (unsigned n = 0; n < 64; n++)
        lost |= (uint64_t)nbf_channel_loses(&channel) << n;
    return lost;
}

static void certain_fates_are_exact(void **state)
{
    (void)state;
    assert_int_equal(fates((nbf_channel_model){0}, 1), 0);
    assert_int_equal(fates((nbf_channel_model){.burst = 3}, 1), 0);
    assert_int_equal(fates((nbf_channel_model){.loss = 1}, 1), UINT64_MAX);
    assert_int_equal(fates((nbf_channel_model){.period = 4}, 1), 0x8888888888888888);
    assert_int_equal(fates((nbf_channel_model){.trace = trace, .trace_length = 8}, 1),
                     0x2626262626262626);
    /* As in netem, the loss is drawn in the state before the transition. */
    assert_int_equal(fates((nbf_channel_model){.gemodel = {1, 0, 1, 0}}, 1), UINT64_MAX - 1);
}

static void the_seed_decides_the_fates(void **state)
{
    (void)state;
    nbf_channel_model bursts = {.loss = 0.5, .burst = 4}, chain = {.gemodel = {0.25, 0.25, 1, 0}};
    assert_int_equal(fates(bursts, 7), fates(chain, 7));
    assert_int_not_equal(fates(bursts, 7), fates(bursts, 8));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_run_has_the_models_loss_and_bursts),
        cmocka_unit_test(a_settled_channel_has_that_loss_from_its_first_datagram),
        cmocka_unit_test(certain_fates_are_exact),
        cmocka_unit_test(the_seed_decides_the_fates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
