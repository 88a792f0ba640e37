/* On the paper profile, the iterative decoder knows just what the paper's eligible sets do, and
 * the default decoder just what Gaussian elimination does. */
#include "lib/decoder/decoder.h"
#include "tests/unit/codec/eligible.h"
#include "tests/unit/codec/oracle.h"
#include "tests/unit/codec/support.h"

static const nbfec_design designs[] = {
    {0},
    {.extend = "2:2.7442,5:2.5055,8:1.6831,18:1.6415", .seed = 1},
    {.lambda = "2:1", .rho = "4:1", .rate = "0.4", .bits = NBFEC_BITS_RANDOM},
    {.lambda = "3:1", .rho = "6:1", .rate = "0.3", .cluster = 1},
    {.lambda = "4:1", .rho = "5:1", .rate = "0.6"},
    {.rate = "0.25", .bits = NBFEC_BITS_REPEATED},
    /* The decoder counts a check's unknown bits in four bits, which these overflow. */
    {.lambda = "3:1", .rho = "17:0.5,20:0.5"},
    {.lambda = "2:0.3,6:0.7", .rho = "8:0.2,50:0.8"},
};

static const uint32_t sizes[] = {1, 2, 3, 4, 5, 7, 10, 16, 33, 70, 131};

/* One block on its way, to the decoder and to its reference: the oracle, or else the sets. */
typedef struct {
    pair *pair;
    oracle *oracle;
    eligible sets;
} trial;

static void note_arrival(trial *t, uint32_t id)
{
    if (t->oracle)
        oracle_add(t->oracle, id);
    else
        eligible_add(&t->sets, id, *pair_packet(t->pair, id) & 1);
}

static bool reference_determines(trial *t, uint32_t id)
{
    return t->oracle ? oracle_determines(t->oracle, id) : eligible_bit(&t->sets, id) >= 0;
}

static bool reference_is_done(trial *t)
{
    if (t->oracle)
        return t->oracle->rank == t->pair->k;
    for (uint32_t id = 0; id < t->pair->k; id++)
        if (!reference_determines(t, id))
            return false;
    return true;
}

/* Returns how many source packets are determined without having arrived. */
static uint32_t compare_source_packets(trial *t)
{
    uint32_t inferred = 0;
    for (uint32_t id = 0; id < t->pair->k; id++) {
        bool determined = reference_determines(t, id);
        assert_int_equal(nbf_decoder_determines(t->pair->decoder, id), determined);
        inferred += determined && !nbfec_decoder_has(t->pair->decoder, id);
    }
    return inferred;
}

/* Asking makes the decoder plan early, so it is asked after every packet, after some, or never. */
static uint32_t run_block(trial *t, pattern kind, uint64_t seed)
{
    pair *p = t->pair;
    nbf_random random = {seed};
    size_t whole = p->k * p->packet_size;
    pair_begin(p, nbf_random_below(&random, 3) ? whole : nbf_random_below(&random, whole), seed);
    for (uint32_t id = 0; id < p->k; id++)
        if (id * p->packet_size >= p->size)
            note_arrival(t, id);

    const uint32_t periods[] = {p->k < 50 ? 1 : 7, 1 + p->k * 7 / 8, UINT32_MAX};
    uint32_t period = periods[nbf_random_below(&random, COUNT(periods))];
    uint32_t inferred = 0;
    id_stream ids = ids_start(kind, p->k, seed);
    for (uint32_t count = 1, sweep = 0; !reference_is_done(t); count++) {
        if (count % period == 0)
            inferred += compare_source_packets(t);
        /* A pattern may never suffice for a weak code, so the source follows it. */
        uint32_t id = count <= 4 * p->k ? ids_next(&ids) : sweep++;
        note_arrival(t, id);
        assert_int_equal(pair_add(p, id), reference_is_done(t) ? NBFEC_DONE : NBFEC_NEED_MORE);
    }
    compare_source_packets(t);
    pair_assert_rebuilt(p);
    return inferred;
}

/* One decoder serves a block of each pattern. Most patterns pass the id at which packets repeat. */
static uint32_t compare_blocks(pair p)
{
    trial t = {&p, .oracle = p.options.iterative ? NULL : oracle_new(p.code, p.k)};
    uint32_t inferred = 0;
    for (int kind = 0; kind < PATTERN_COUNT; kind++) {
        if (t.oracle)
            oracle_forget(t.oracle);
        else
            t.sets = eligible_start(p.code);
        inferred += run_block(&t, kind, 1000 * nbfec_code_length(p.code) + kind);
        if (!t.oracle)
            eligible_free(&t.sets);
    }
    if (t.oracle)
        oracle_free(t.oracle);
    pair_close(&p);
    return inferred;
}

static void compare_designs(bool iterative)
{
    for (size_t d = 0; d < COUNT(designs); d++) {
        uint32_t inferred = 0;
        for (size_t i = 0; i < COUNT(sizes); i++)
            inferred += compare_blocks(pair_open_paper(sizes[i], &designs[d], iterative));
        assert_true(inferred > 50);
    }
}

static void iterative_decoder_equals_the_eligible_sets(void **state)
{
    (void)state;
    compare_designs(true);
    compare_blocks(pair_open_paper(602, NULL, true));
}

static uint32_t id_of(const nbfec_code *code, nbf_edge edge, unsigned lane)
{
    uint32_t id = 0;
    while (code->paper.packets[id] != ((edge & ~15U) | ((edge & 15) + lane) % 15))
        id++;
    return id;
}

/* All but one bit of a binary check arrive, while its neighbours have more than 15 unknown. Random
 * loss all but never does that. */
static void a_wide_check_solves_its_one_unknown_bit(void **state)
{
    (void)state;
    pair p = pair_open_paper(160, &(nbfec_design){.lambda = "3:1", .rho = "24:1"}, true);
    const nbf_matrix *h = &p.code->paper.checks;
    uint32_t inferred = 0;
    for (unsigned lane = 0; lane < 15; lane++) {
        for (uint32_t missing = 0; missing < 6; missing++) {
            trial t = {&p, .sets = eligible_start(p.code)};
            pair_begin_whole(&p, lane);
            for (uint32_t e = 0; e < h->first_edge[1]; e++) {
                uint32_t id = id_of(p.code, h->edges[e], lane);
                if (e != missing) {
                    note_arrival(&t, id);
                    assert_int_equal(pair_add(&p, id), NBFEC_NEED_MORE);
                }
            }
            inferred += compare_source_packets(&t);
            id_stream ids = ids_start(LIGHT_LOSS, p.k, lane);
            pair_finish(&p, &ids);
            eligible_free(&t.sets);
        }
    }
    assert_true(inferred > 0);
    pair_close(&p);
}

static void default_decoder_equals_elimination(void **state)
{
    (void)state;
    compare_designs(false);
}

static void fountain_determines_what_elimination_does(void **state)
{
    (void)state;
    const uint32_t small_and_not[] = {1, 2, 7, 30, 64, 65, 66, 67, 140};
    uint32_t inferred = 0;
    for (size_t i = 0; i < COUNT(small_and_not); i++) {
        pair p = {small_and_not[i], .packet_size = 9};
        pair_open(&p);
        inferred += compare_blocks(p);
    }
    assert_true(inferred > 50);
}

/* Packets of several strips, and a dense system of some size. */
static void long_blocks_are_rebuilt(void **state)
{
    (void)state;
    for (uint32_t iterative = 0; iterative <= 1; iterative++) {
        pair p = {1001, 1403, 1,
                  .options = {.profile = NBFEC_PROFILE_PAPER, .iterative = iterative}};
        pair_open(&p);
        const pattern kinds[] = {LIGHT_LOSS, HEAVY_LOSS, TAIL_ONLY};
        for (size_t i = 0; i < COUNT(kinds); i++) {
            pair_begin(&p, p.k * p.packet_size - 700 * i, i);
            id_stream ids = ids_start(kinds[i], p.k, i);
            pair_finish(&p, &ids);
        }
        pair_close(&p);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(iterative_decoder_equals_the_eligible_sets),
        cmocka_unit_test(a_wide_check_solves_its_one_unknown_bit),
        cmocka_unit_test(default_decoder_equals_elimination),
        cmocka_unit_test(fountain_determines_what_elimination_does),
        cmocka_unit_test(long_blocks_are_rebuilt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
