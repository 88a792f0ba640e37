/* Every misuse and every limit gets its error, and leaves the object usable. */
#include "tests/unit/codec/support.h"

static void assert_code_refused(uint32_t k, nbfec_code_options options, int error)
{
    nbfec_code *code = (nbfec_code *)&options;
    assert_int_equal(nbfec_code_new(&code, k, &options), error);
    assert_null(code);
}

static void release_nothing(void *context, void *memory)
{
    (void)context;
    (void)memory;
}

static void bad_codes_are_refused(void **state)
{
    (void)state;
    assert_int_equal(nbfec_code_new(NULL, 10, NULL), NBFEC_ERROR_NULL);
    const uint32_t sizes[] = {0, NBFEC_MAX_SOURCE_PACKETS + 1, UINT32_MAX};
    for (size_t i = 0; i < COUNT(sizes); i++)
        assert_code_refused(sizes[i], (nbfec_code_options){0}, NBFEC_ERROR_SOURCE_PACKETS);
    const nbfec_code_options options[] = {
        {.profile = 99},
        {.kernels = 99},
        {.allocator.release = release_nothing},
        {.reserved_numbers[1] = 1},
        {.reserved_pointers[2] = sizes},
    };
    for (size_t i = 0; i < COUNT(options); i++)
        assert_code_refused(10, options[i], NBFEC_ERROR_OPTIONS);
#ifdef __aarch64__
    const nbfec_kernels foreign = NBFEC_KERNELS_AVX2;
#else
    const nbfec_kernels foreign = NBFEC_KERNELS_NEON;
#endif
    assert_code_refused(10, (nbfec_code_options){.kernels = foreign}, NBFEC_ERROR_KERNELS);
}

static void assert_ends_refused(const nbfec_code *code, size_t packet_size, int error)
{
    nbfec_encoder *encoder = (nbfec_encoder *)&code;
    nbfec_decoder *decoder = (nbfec_decoder *)&code;
    assert_int_equal(nbfec_encoder_new(&encoder, code, packet_size), error);
    assert_int_equal(nbfec_decoder_new(&decoder, code, packet_size), error);
    assert_null(encoder);
    assert_null(decoder);
}

static void bad_encoders_and_decoders_are_refused(void **state)
{
    (void)state;
    nbfec_code *code;
    assert_int_equal(nbfec_code_new(&code, 10, NULL), 0);
    assert_ends_refused(NULL, 8, NBFEC_ERROR_NULL);
    assert_ends_refused(code, 0, NBFEC_ERROR_PACKET_SIZE);
    assert_ends_refused(code, NBFEC_MAX_PACKET_SIZE + 1, NBFEC_ERROR_PACKET_SIZE);
    assert_ends_refused(code, SIZE_MAX, NBFEC_ERROR_PACKET_SIZE);
    assert_int_equal(nbfec_encoder_new(NULL, code, 8), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_decoder_new(NULL, code, 8), NBFEC_ERROR_NULL);
    nbfec_code_free(code);
}

static void assert_calls_fail(nbfec_encoder *encoder, nbfec_decoder *decoder, int error)
{
    uint8_t packet[8] = {0};
    assert_int_equal(nbfec_encoder_emit(encoder, 0, 1, packet), error);
    assert_int_equal(nbfec_decoder_add(decoder, 0, packet, sizeof packet), error);
    assert_int_equal(nbfec_decoder_store(decoder, 0, packet, sizeof packet), error);
    assert_int_equal(nbfec_decoder_solve(decoder), error);
    assert_int_equal(nbfec_decoder_has(decoder, 0), error);
    assert_int_equal(nbfec_decoder_needs(decoder), error);
}

static void null_objects_are_refused(void **state)
{
    (void)state;
    uint8_t byte = 0;
    assert_calls_fail(NULL, NULL, NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_encoder_load(NULL, &byte, 1), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_decoder_start(NULL, &byte, 1), NBFEC_ERROR_NULL);
    nbfec_code_free(NULL);
    nbfec_encoder_free(NULL);
    nbfec_decoder_free(NULL);
}

static void misuse(pair *p)
{
    uint8_t *bytes = p->packet.bytes;
    size_t too_large = p->k * p->packet_size + 1;
    assert_int_equal(nbfec_encoder_load(p->encoder, NULL, 1), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_encoder_load(p->encoder, bytes, too_large), NBFEC_ERROR_BLOCK_SIZE);
    assert_int_equal(nbfec_encoder_emit(p->encoder, 0, 1, NULL), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_encoder_emit(p->encoder, UINT32_MAX, 2, bytes), NBFEC_ERROR_ID);
    assert_int_equal(nbfec_decoder_start(p->decoder, NULL, 1), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_decoder_start(p->decoder, bytes, too_large), NBFEC_ERROR_BLOCK_SIZE);
    assert_int_equal(nbfec_decoder_add(p->decoder, 0, NULL, p->packet_size), NBFEC_ERROR_NULL);
    assert_int_equal(nbfec_decoder_has(p->decoder, p->k), NBFEC_ERROR_ID);
    const uint32_t ids[] = {0, p->k - 1, p->k, UINT32_MAX};
    const size_t lengths[] = {0, p->packet_size - 1, p->packet_size + 1};
    for (size_t i = 0; i < COUNT(ids); i++)
        for (size_t j = 0; j < COUNT(lengths); j++)
            assert_int_equal(nbfec_decoder_add(p->decoder, ids[i], bytes, lengths[j]),
                             NBFEC_ERROR_PACKET_LENGTH);
}

static const uint32_t small_and_large[] = {20, 301};

static void misuse_between_packets_does_no_harm(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(small_and_large); i++) {
        pair p = {.k = small_and_large[i], .packet_size = 8};
        pair_open(&p);
        assert_calls_fail(p.encoder, p.decoder, NBFEC_ERROR_NO_BLOCK);
        for (int kind = 0; kind < PATTERN_COUNT; kind++) {
            pair_begin(&p, p.k * p.packet_size - 3, kind);
            assert_int_equal(nbfec_decoder_solve(p.decoder), NBFEC_NEED_MORE);
            id_stream ids = ids_start(kind, p.k, i);
            while (pair_add(&p, ids_next(&ids)) != NBFEC_DONE)
                misuse(&p);
            misuse(&p);
            pair_assert_rebuilt(&p);
        }
        pair_close(&p);
    }
}

static void an_empty_block_needs_no_buffer(void **state)
{
    (void)state;
    pair p = {.k = 100, .packet_size = 8};
    pair_open(&p);
    assert_int_equal(nbfec_encoder_load(p.encoder, NULL, 0), 0);
    assert_int_equal(nbfec_encoder_emit(p.encoder, 0, 0, NULL), 0);
    assert_memory_equal(pair_packet(&p, 1000), (uint8_t[8]){0}, 8);
    assert_int_equal(nbfec_decoder_start(p.decoder, NULL, 0), 0);
    assert_int_equal(nbfec_decoder_solve(p.decoder), NBFEC_DONE);
    pair_close(&p);
}

static void a_full_decoder_still_solves(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(small_and_large); i++) {
        pair p = {.k = small_and_large[i], .packet_size = 8};
        pair_open(&p);
        pair_begin_whole(&p, i);
        uint32_t id = 1000000;
        for (uint32_t stored = 1; stored <= 2 * p.k + 256; stored++)
            assert_int_equal(pair_store(&p, id++), stored < p.k ? NBFEC_NEED_MORE : NBFEC_READY);
        assert_int_equal(pair_store(&p, id), NBFEC_ERROR_FULL);
        assert_int_equal(nbfec_decoder_solve(p.decoder), NBFEC_DONE);
        pair_assert_rebuilt(&p);
        pair_close(&p);
    }
}

static void a_costly_block_is_refused_until_it_gets_cheap(void **state)
{
    (void)state;
    pair p = {.k = 4000, .packet_size = 8, .options.max_inactive = 150};
    pair_open(&p);
    pair_begin_whole(&p, 1);
    for (uint32_t count = 1; count <= p.k + 10; count++)
        assert_int_equal(pair_add(&p, 1000000 + count),
                         count < p.k ? NBFEC_NEED_MORE : NBFEC_ERROR_TOO_COSTLY);
    uint32_t id = 0;
    int result = NBFEC_ERROR_TOO_COSTLY;
    while (result == NBFEC_ERROR_TOO_COSTLY && id < p.k - 1)
        result = pair_add(&p, id++);
    assert_int_equal(result, NBFEC_DONE);
    pair_assert_rebuilt(&p);
    pair_close(&p);
}

static void every_result_has_its_own_sentence(void **state)
{
    (void)state;
    const int unknown = NBFEC_READY + 1;
    for (int a = NBFEC_ERROR_KEY; a < unknown; a++)
        for (int b = a + 1; b <= unknown; b++)
            assert_string_not_equal(nbfec_strerror(a), nbfec_strerror(b));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_codes_are_refused),
        cmocka_unit_test(bad_encoders_and_decoders_are_refused),
        cmocka_unit_test(null_objects_are_refused),
        cmocka_unit_test(misuse_between_packets_does_no_harm),
        cmocka_unit_test(an_empty_block_needs_no_buffer),
        cmocka_unit_test(a_full_decoder_still_solves),
        cmocka_unit_test(a_costly_block_is_refused_until_it_gets_cheap),
        cmocka_unit_test(every_result_has_its_own_sentence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
