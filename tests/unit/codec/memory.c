/* The allocator hooks: any allocation may fail, none leaks, and reuse needs none. */
#include "tests/unit/codec/support.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t calls;
    size_t failing_call; /* counted from 1 */
    size_t live;
    size_t errors; /* that the library reported */
} tally;

/* Its memory is dirty, and at an odd address every other time. */
static void *allocate(void *context, size_t size)
{
    tally *t = context;
    if (++t->calls == t->failing_call)
        return NULL;
    t->live++;
    buffer memory = buffer_new(size, t->calls % 2);
    return memset(memory.bytes, 0xA5, size);
}

static void release(void *context, void *memory)
{
    assert_non_null(memory);
    ((tally *)context)->live--;
    free((uint8_t *)memory - (uintptr_t)memory % 2);
}

typedef struct {
    uint32_t k;
    nbfec_code_options options;
} subject;

static pair tallied_pair(const subject *s, tally *t)
{
    pair p = {s->k, 70, .options = s->options};
    p.options.allocator = (nbfec_allocator){allocate, release, t};
    return p;
}

static bool ran_short(tally *t, int result)
{
    assert_true(result >= 0 || result == NBFEC_ERROR_MEMORY);
    t->errors += result < 0;
    return result < 0;
}

static void open_despite_failure(pair *p, tally *t)
{
    while (ran_short(t, nbfec_code_new(&p->code, p->k, &p->options)))
        assert_int_equal(t->live, 0);
    while (ran_short(t, nbfec_encoder_new(&p->encoder, p->code, p->packet_size)))
        assert_null(p->encoder);
    while (ran_short(t, nbfec_decoder_new(&p->decoder, p->code, p->packet_size)))
        assert_null(p->decoder);
    p->packet = buffer_new(p->packet_size, 0);
}

/* After an error a caller may offer the packet again, or go on to the next. Returns how many
 * packets the block took, or 0 if it took too few allocations for that one to fail. */
static uint32_t decode_despite_failure(const subject *s, pattern kind, size_t failing_call,
                                       bool retry)
{
    uint32_t k = s->k;
    tally t = {.failing_call = failing_call};
    pair p = tallied_pair(s, &t);
    open_despite_failure(&p, &t);
    pair_begin(&p, k * p.packet_size - 1, kind);
    id_stream ids = ids_start(kind, k, k);
    for (int result = NBFEC_NEED_MORE; result != NBFEC_DONE;) {
        uint32_t id = ids_next(&ids);
        result = pair_add(&p, id);
        if (ran_short(&t, result) && retry)
            result = pair_add(&p, id);
    }
    pair_assert_rebuilt(&p);
    pair_close(&p);
    assert_int_equal(t.live, 0);
    assert_int_equal(t.errors, failing_call > 0 && t.calls >= failing_call);
    return t.calls >= failing_call ? ids.count : 0;
}

static void fail_each_allocation(const subject *s, pattern kind)
{
    uint32_t undisturbed = decode_despite_failure(s, kind, 0, false);
    size_t call = 1;
    for (; decode_despite_failure(s, kind, call, false) > 0; call++)
        assert_int_equal(decode_despite_failure(s, kind, call, true), undisturbed);
    assert_true(call > 3);
}

static void each_allocation_may_fail(void **state)
{
    (void)state;
    const uint32_t sizes[] = {23, 67, 302};
    for (size_t i = 0; i < COUNT(sizes); i++)
        for (int kind = 0; kind < PATTERN_COUNT; kind++)
            fail_each_allocation(&(subject){.k = sizes[i]}, kind);
}

static void each_allocation_of_the_paper_profile_may_fail(void **state)
{
    (void)state;
    const nbfec_design wide_checks = {.lambda = "3:1", .rho = "24:1"};
    for (uint32_t variant = 0; variant < 4; variant++) {
        subject s = {202,
                     {.profile = NBFEC_PROFILE_PAPER,
                      .iterative = variant % 2,
                      .design = variant / 2 ? &wide_checks : NULL}};
        fail_each_allocation(&s, HEAVY_LOSS);
        fail_each_allocation(&s, SHUFFLED);
    }
}

static void decode_blocks(pair *p, pattern kind, uint64_t first_seed, uint64_t count)
{
    for (uint64_t seed = first_seed; seed < first_seed + count; seed++) {
        pair_begin_whole(p, seed);
        id_stream ids = ids_start(kind, p->k, seed);
        pair_finish(p, &ids);
    }
}

/* Arrays grow to fit the hardest block so far, so a new loss pattern may still allocate. */
static void reuse_stops_allocating(void **state)
{
    (void)state;
    const uint32_t sizes[] = {40, 500};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (int kind = 0; kind < PATTERN_COUNT; kind++) {
            tally t = {0};
            pair p = tallied_pair(&(subject){.k = sizes[i]}, &t);
            pair_open(&p);
            decode_blocks(&p, kind, 0, 40);
            size_t warm = t.calls;
            decode_blocks(&p, kind, 0, 40);
            assert_int_equal(t.calls, warm);
            decode_blocks(&p, kind, 40, 40);
            assert_in_range(t.calls - warm, 0, 20);
            pair_close(&p);
            assert_int_equal(t.live, 0);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_allocation_may_fail),
        cmocka_unit_test(each_allocation_of_the_paper_profile_may_fail),
        cmocka_unit_test(reuse_stops_allocating),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
