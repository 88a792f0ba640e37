/* The solver's limit on cost: it stops ids that were chosen to be slow, and no honest ones. */
#include "tests/unit/testing.h"

#include <string.h>

#include "lib/code/order.h"
#include "proto/solver.h"

enum {
    PACKET = 128,
    SPARE = 20
};

/* Solves a block from K + SPARE packets of the tail. They are those that pass a loss of one half,
 * or else those with the most terms. */
static nbf_solution solve(uint32_t k, uint64_t seed, bool chosen)
{
    nbf_solver solver;
    nbfec_encoder *encoder;
    size_t size = (size_t)k * PACKET;
    uint8_t *block = malloc(size);
    fill_randomly(block, size, seed);
    assert_int_equal(nbf_solver_open(&solver, &(nbf_layout){PACKET, k, 1, 0}), 0);
    assert_int_equal(nbfec_encoder_new(&encoder, solver.code, PACKET), 0);
    assert_int_equal(nbfec_encoder_load(encoder, block, size), 0);

    nbf_holding holding = {.ids = calloc(k + SPARE, sizeof(uint32_t))};
    nbf_random random = {seed};
    uint32_t id = 20 * k + 1000 + nbf_random_below(&random, 1U << 31);
    for (; holding.repair_count < k + SPARE; id++) {
        if (chosen ? nbf_order_recipe(solver.code, id).count < 3 : nbf_random_below(&random, 2))
            continue;
        nbfec_encoder_emit(encoder, id, 1, solver.repair + (size_t)holding.repair_count * PACKET);
        holding.ids[holding.repair_count++] = id;
    }
    nbf_solution solution;
    assert_int_equal(nbf_solver_run(&solver, &holding, &solution), 0);
    if (!solution.needs)
        assert_memory_equal(solver.block, block, size);
    nbfec_encoder_free(encoder);
    nbf_solver_close(&solver);
    free(holding.ids);
    free(block);
    return solution;
}

static void a_late_joiner_is_never_too_costly(void **state)
{
    (void)state;
    for (uint32_t k = 1; k < 20000; k += k / 2 + 1)
        assert_int_equal(solve(k, k, false).needs, 0);
}

static void chosen_ids_are_put_off(void **state)
{
    (void)state;
    assert_int_equal(solve(32000, 1, true).needs, 1001);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_joiner_is_never_too_costly),
        cmocka_unit_test(chosen_ids_are_put_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
