/* A packet's bytes depend on the block and the id alone: not on the kernels, the packet size,
 * the alignment or the way in which packets are asked for. */
#include "tests/unit/codec/oracle.h"
#include "tests/unit/codec/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void compare_with_portable(nbfec_kernels kernels, uint32_t k, size_t packet_size)
{
    pair portable = {k, packet_size, .options.kernels = NBFEC_KERNELS_PORTABLE};
    pair p = {k, packet_size, .offset = (packet_size * 7 + k) % 64, .options.kernels = kernels};
    pair_open(&portable);
    pair_open(&p);
    const pattern patterns[] = {MIXED, packet_size % PATTERN_COUNT};
    for (size_t i = 0; i < COUNT(patterns); i++) {
        size_t size = k * packet_size - i * (packet_size / 3);
        pair_begin(&portable, size, packet_size);
        pair_begin(&p, size, packet_size);
        id_stream ids = ids_start(patterns[i], k, packet_size);
        for (int result = NBFEC_NEED_MORE; result != NBFEC_DONE;) {
            uint32_t id = ids_next(&ids);
            result = pair_add(&p, id);
            assert_int_equal(result, pair_add(&portable, id));
            assert_int_equal(memcmp(p.packet.bytes, portable.packet.bytes, packet_size), 0);
        }
        pair_assert_rebuilt(&portable);
        pair_assert_rebuilt(&p);
    }
    pair_close(&portable);
    pair_close(&p);
}

typedef struct {
    nbfec_kernels kernels;
    const char *name;
    char test_name[80];
} kernel_set;

static bool runs_here(const kernel_set *set)
{
    nbfec_code *code = NULL;
    int error = nbfec_code_new(&code, 1, &(nbfec_code_options){.kernels = set->kernels});
    nbfec_code_free(code);
    return error != NBFEC_ERROR_KERNELS;
}

static void kernels_equal_the_portable_ones(void **state)
{
    const kernel_set *set = *state;
    if (!runs_here(set))
        return;
    nbfec_kernels kernels = set->kernels;
    nbfec_code *code;
    assert_int_equal(nbfec_code_new(&code, 1, &(nbfec_code_options){.kernels = kernels}), 0);
    assert_string_equal(nbfec_code_kernels(code), set->name);
    nbfec_code_free(code);

    /* Around each vector's width, and around the strip's. */
    const size_t ranges[][2] = {{1, 130}, {188, 188}, {319, 385}, {639, 641}, {1316, 1316}};
    for (size_t i = 0; i < COUNT(ranges); i++) {
        for (size_t size = ranges[i][0]; size <= ranges[i][1]; size++) {
            compare_with_portable(kernels, 1 + size * 5 % 64, size);
            compare_with_portable(kernels, 65 + size * 3 % 100, size);
        }
    }
    compare_with_portable(kernels, 3001, 77);
    compare_with_portable(kernels, 1002, 1316);
}

/* CMocka 1.1 prints its own skip as "not ok", which fails in Meson. So the name carries TAP's. */
static struct CMUnitTest kernels_test(kernel_set *set)
{
    snprintf(set->test_name, sizeof set->test_name, "%s_equals_portable%s", set->name,
             runs_here(set) ? "" : " # SKIP this CPU lacks these kernels");
    return (struct CMUnitTest){
        .name = set->test_name,
        .test_func = kernels_equal_the_portable_ones,
        .initial_state = set,
    };
}

static const uint32_t block_sizes[] = {1, 5, 64, 65, 130, 203};

/* The packet that an id's row makes of the block, by plain arithmetic. */
static void assert_packet_follows_row(pair *p, const oracle *o, uint32_t id)
{
    uint8_t *row = test_malloc(p->k);
    uint8_t *expected = test_calloc(p->packet_size, 1);
    assert_int_equal(nbfec_encoder_emit(o->encoder, id, 1, row), 0);
    for (size_t i = 0; i < p->size; i++)
        expected[i % p->packet_size] ^= o->products[row[i / p->packet_size]][p->source.bytes[i]];
    assert_memory_equal(pair_packet(p, id), expected, p->packet_size);
    if (id < p->k)
        assert_memory_equal(row, o->identity + id * p->k, p->k);
    test_free(expected);
    test_free(row);
}

static void packets_are_systematic_and_linear_in_the_padded_block(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(block_sizes); i++) {
        pair p = {block_sizes[i], 397, .options.kernels = NBFEC_KERNELS_PORTABLE};
        pair_open(&p);
        pair_begin(&p, p.k * p.packet_size * 7 / 8, i);
        oracle *o = oracle_new(p.code, p.k);
        id_stream ids = ids_start(MIXED, p.k, i);
        while (ids.count < 100)
            assert_packet_follows_row(&p, o, ids_next(&ids));
        oracle_free(o);
        pair_close(&p);
    }
}

/* Asks a freshly loaded encoder for random runs of the packets that one call has made. */
static void compare_groupings(pair *p, uint32_t first_id, uint32_t total)
{
    buffer all = buffer_new(total * p->packet_size, 1);
    pair_begin_whole(p, first_id);
    assert_int_equal(nbfec_encoder_emit(p->encoder, first_id, total, all.bytes), 0);
    nbf_random random = {p->k};
    for (uint32_t round = 0; round < 200; round++) {
        if (round % 5 == 0)
            pair_begin_whole(p, first_id);
        uint32_t start = nbf_random_below(&random, round % 2 ? total : 2 * p->k);
        uint32_t count = nbf_random_below(&random, 40);
        count = count < total - start ? count : total - start;
        buffer run = buffer_new(count * p->packet_size, round % 64);
        assert_int_equal(nbfec_encoder_emit(p->encoder, first_id + start, count, run.bytes), 0);
        assert_memory_equal(run.bytes, all.bytes + start * p->packet_size, count * p->packet_size);
        free(run.allocation);
    }
    pair_begin_whole(p, first_id);
    for (uint32_t i = 0; i < total; i++) {
        assert_memory_equal(pair_packet(p, first_id + i), all.bytes + i * p->packet_size,
                            p->packet_size);
    }
    free(all.allocation);
}

static void order_and_grouping_do_not_change_packets(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(block_sizes); i++) {
        pair p = {.k = block_sizes[i], .packet_size = 333};
        pair_open(&p);
        uint32_t total = 9 * p.k + 700;
        compare_groupings(&p, 0, total);
        compare_groupings(&p, UINT32_MAX - total + 1, total);
        pair_close(&p);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        kernels_test(&(kernel_set){NBFEC_KERNELS_SSSE3, .name = "ssse3"}),
        kernels_test(&(kernel_set){NBFEC_KERNELS_AVX2, .name = "avx2"}),
        kernels_test(&(kernel_set){NBFEC_KERNELS_AVX512, .name = "avx512"}),
        kernels_test(&(kernel_set){NBFEC_KERNELS_AVX512_GFNI, .name = "avx512-gfni"}),
        cmocka_unit_test(packets_are_systematic_and_linear_in_the_padded_block),
        cmocka_unit_test(order_and_grouping_do_not_change_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
