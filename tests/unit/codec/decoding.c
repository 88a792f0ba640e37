/* The decoder finishes exactly when Gaussian elimination does, and with the right bytes. */
#include "tests/unit/codec/oracle.h"
#include "tests/unit/codec/support.h"

#include <pthread.h>
#include <string.h>

/* One block on its way, to the decoder and to the oracle alike. */
typedef struct {
    pair *pair;
    oracle *oracle;
    id_stream ids;
    bool *arrived;
} trial;

static size_t unpadded_length(const pair *p, uint32_t id)
{
    if (id >= p->k || (id + 1) * p->packet_size <= p->size)
        return p->packet_size;
    return id * p->packet_size < p->size ? p->size - id * p->packet_size : 0;
}

static void note_arrival(trial *t, uint32_t id)
{
    oracle_add(t->oracle, id);
    if (id < t->pair->k)
        t->arrived[id] = true;
}

typedef int taker(nbfec_decoder *decoder, uint32_t id, const void *packet, size_t size);

/* Source packets come with or without their padding, and some lie at their place already. */
static int deliver(trial *t, taker *take)
{
    pair *p = t->pair;
    uint32_t id = ids_next(&t->ids);
    note_arrival(t, id);
    const uint8_t *packet = pair_packet(p, id);
    uint32_t manner = nbf_random_below(&t->ids.random, 3);
    size_t length = manner == 0 ? p->packet_size : unpadded_length(p, id);
    if (manner == 2 && id < p->k && length > 0)
        packet = memcpy(p->rebuilt.bytes + id * p->packet_size, packet, length);
    return take(p->decoder, id, packet, length);
}

static void assert_holds_what_arrived(const trial *t, bool done)
{
    const pair *p = t->pair;
    for (uint32_t id = 0; id < p->k; id++) {
        assert_int_equal(nbfec_decoder_has(p->decoder, id), done || t->arrived[id]);
        if (t->arrived[id] && unpadded_length(p, id) > 0)
            assert_memory_equal(p->rebuilt.bytes + id * p->packet_size,
                                p->source.bytes + id * p->packet_size, unpadded_length(p, id));
    }
}

/* Stores all but the last of some packets, which is added: that solves if it can. */
static int deliver_several(trial *t, uint32_t count)
{
    for (; count > 1; count--) {
        int result = deliver(t, nbfec_decoder_store);
        assert_in_range(result, t->oracle->rank == t->pair->k ? NBFEC_DONE : 0, NBFEC_READY);
        assert_int_equal(nbfec_decoder_needs(t->pair->decoder) == 0, result != NBFEC_NEED_MORE);
    }
    return deliver(t, nbfec_decoder_add);
}

/* Returns whether the decoder had to go on after a solve that fell short. */
static bool run_trial(trial *t, uint32_t largest_group)
{
    pair *p = t->pair;
    for (uint32_t id = 0; id < p->k; id++)
        if (unpadded_length(p, id) == 0)
            note_arrival(t, id);
    assert_int_equal(nbfec_decoder_needs(p->decoder), p->k - t->oracle->rank);

    bool fell_short = false;
    while (t->oracle->rank < p->k) {
        int needed = nbfec_decoder_needs(p->decoder);
        assert_in_range(needed, 1, p->k - t->oracle->rank);
        if (needed == 1 || t->ids.count == p->k / 2)
            assert_holds_what_arrived(t, false);
        int result = deliver_several(t, 1 + nbf_random_below(&t->ids.random, largest_group));
        assert_int_equal(result, t->oracle->rank == p->k ? NBFEC_DONE : NBFEC_NEED_MORE);
        fell_short |= nbfec_decoder_needs(p->decoder) > needed;
    }
    assert_int_equal(deliver(t, nbfec_decoder_add), NBFEC_DONE);
    assert_int_equal(nbfec_decoder_solve(p->decoder), NBFEC_DONE);
    assert_holds_what_arrived(t, true);
    pair_assert_rebuilt(p);
    return fell_short;
}

typedef struct {
    uint32_t rounds; /* of every pattern */
    uint32_t largest_group;
    bool short_blocks;
} survey;

static size_t short_size(const pair *p, nbf_random *random)
{
    uint32_t whole = p->k * p->packet_size;
    const size_t sizes[] = {0, 1, whole - 1, whole - p->packet_size};
    uint32_t choice = nbf_random_below(random, 4 * COUNT(sizes));
    return choice < COUNT(sizes) ? sizes[choice] : nbf_random_below(random, whole);
}

/* One decoder serves all the blocks. Returns in how many a solve fell short. */
static uint32_t compare_with_elimination(uint32_t k, survey how)
{
    nbf_random random = {k * 1000 + how.largest_group + how.short_blocks};
    pair p = {.k = k, .packet_size = 3 + nbf_random_below(&random, 70), .offset = k % 7};
    pair_open(&p);
    trial t = {.pair = &p, .oracle = oracle_new(p.code, k)};
    uint32_t fell_short = 0;
    for (uint32_t i = 0; i < how.rounds * PATTERN_COUNT; i++) {
        size_t size = how.short_blocks ? short_size(&p, &random) : k * p.packet_size;
        pair_begin(&p, size, nbf_random_next(&random));
        oracle_forget(t.oracle);
        t.ids = ids_start(i % PATTERN_COUNT, k, nbf_random_next(&random));
        t.arrived = test_calloc(k, sizeof(bool));
        fell_short += run_trial(&t, how.largest_group);
        test_free(t.arrived);
    }
    oracle_free(t.oracle);
    pair_close(&p);
    return fell_short;
}

static void every_small_block_is_done_at_full_rank(void **state)
{
    (void)state;
    for (uint32_t k = 1; k <= 72; k++)
        compare_with_elimination(k, (survey){.rounds = 3, .largest_group = 1});
}

static void larger_blocks_are_done_at_full_rank(void **state)
{
    (void)state;
    const uint32_t sizes[] = {97, 126, 127, 128, 129, 200, 251, 302, 401};
    uint32_t fell_short = 0;
    for (size_t i = 0; i < COUNT(sizes); i++)
        fell_short +=
            compare_with_elimination(sizes[i], (survey){1 + 1000 / sizes[i], .largest_group = 1});
    assert_true(fell_short > 0); /* or the path for late packets went untested */
}

static void compare_across_sizes(survey how)
{
    const uint32_t sizes[] = {1, 2, 3, 7, 30, 63, 64, 65, 66, 67, 68, 131, 257};
    for (size_t i = 0; i < COUNT(sizes); i++)
        compare_with_elimination(sizes[i], how);
}

static void short_and_empty_blocks_are_done_at_full_rank(void **state)
{
    (void)state;
    compare_across_sizes((survey){.rounds = 6, .largest_group = 1, .short_blocks = true});
}

static void spare_packets_may_be_stored_before_solving(void **state)
{
    (void)state;
    compare_across_sizes((survey){.rounds = 3, .largest_group = 4, .short_blocks = true});
    compare_across_sizes((survey){.rounds = 3, .largest_group = 60});
}

static void a_block_may_be_abandoned_at_any_point(void **state)
{
    (void)state;
    pair p = {.k = 150, .packet_size = 21};
    pair_open(&p);
    for (uint32_t given = 0; given <= p.k + 2; given++) {
        pair_begin_whole(&p, given);
        id_stream ids = ids_start(given % PATTERN_COUNT, p.k, given);
        for (uint32_t i = 0; i < given; i++)
            assert_in_range(pair_add(&p, ids_next(&ids)), NBFEC_NEED_MORE, NBFEC_DONE);
        pair_begin(&p, p.size - given, ~given);
        ids = ids_start(given % PATTERN_COUNT, p.k, given);
        pair_finish(&p, &ids);
    }
    pair_close(&p);
}

typedef struct {
    nbfec_decoder *decoder;
    int result;
    pthread_t thread;
} worker;

static void *solve(void *argument)
{
    worker *w = argument;
    w->result = nbfec_decoder_solve(w->decoder);
    return NULL;
}

static void workers_solve_what_another_thread_stored(void **state)
{
    (void)state;
    enum {
        WORKERS = 4
    };
    pair p = {.k = 1000, .packet_size = 100};
    pair_open(&p);
    pair_begin_whole(&p, 1);
    uint8_t *blocks = test_malloc(WORKERS * p.size);
    worker workers[WORKERS];
    for (size_t i = 0; i < WORKERS; i++) {
        worker *w = &workers[i];
        assert_int_equal(nbfec_decoder_new(&w->decoder, p.code, p.packet_size), 0);
        assert_int_equal(nbfec_decoder_start(w->decoder, blocks + i * p.size, p.size), 0);
        id_stream ids = ids_start(LIGHT_LOSS, p.k, i);
        while (ids.count < p.k + 20) {
            uint32_t id = ids_next(&ids);
            assert_true(nbfec_decoder_store(w->decoder, id, pair_packet(&p, id), p.packet_size) >=
                        0);
        }
    }
    for (worker *w = workers; w < workers + WORKERS; w++)
        assert_int_equal(pthread_create(&w->thread, NULL, solve, w), 0);
    for (size_t i = 0; i < WORKERS; i++) {
        assert_int_equal(pthread_join(workers[i].thread, NULL), 0);
        assert_int_equal(workers[i].result, NBFEC_DONE);
        assert_memory_equal(blocks + i * p.size, p.source.bytes, p.size);
        nbfec_decoder_free(workers[i].decoder);
    }
    test_free(blocks);
    pair_close(&p);
}

static void the_largest_sizes_make_the_round_trip(void **state)
{
    (void)state;
    const struct {
        uint32_t k;
        size_t packet_size;
        pattern pattern;
    } cases[] = {
        {NBFEC_MAX_SOURCE_PACKETS, 1, LIGHT_LOSS},
        {20002, 5, HEAVY_LOSS},
        {16381, 3, HIGHEST_IDS},
        {8191, 400, MIXED},
        {4096, 1316, LATE_JOIN},
        {1, NBFEC_MAX_PACKET_SIZE, TAIL_ONLY},
        {33, NBFEC_MAX_PACKET_SIZE, HEAVY_LOSS},
        {101, NBFEC_MAX_PACKET_SIZE, MIXED},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        pair p = {.k = cases[i].k, .packet_size = cases[i].packet_size};
        pair_open(&p);
        pair_begin(&p, p.k * p.packet_size - p.packet_size / 2, i);
        id_stream ids = ids_start(cases[i].pattern, p.k, i);
        pair_finish(&p, &ids);
        pair_close(&p);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_small_block_is_done_at_full_rank),
        cmocka_unit_test(larger_blocks_are_done_at_full_rank),
        cmocka_unit_test(short_and_empty_blocks_are_done_at_full_rank),
        cmocka_unit_test(spare_packets_may_be_stored_before_solving),
        cmocka_unit_test(a_block_may_be_abandoned_at_any_point),
        cmocka_unit_test(workers_solve_what_another_thread_stored),
        cmocka_unit_test(the_largest_sizes_make_the_round_trip),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
