/* The decoder of both profiles, under any series of calls, ids and failed allocations. */
#include <nbfec/nbfec.h>

#include "tests/fuzz/fuzz.h"

enum {
    LARGEST_PACKET = 70,
    MAX_PACKETS = 3000
};

typedef struct {
    uint32_t k, packet_size, packets;
    size_t size;
    uint8_t *source, *block;
    nbfec_encoder *encoder;
    nbfec_decoder *decoder;
    uint32_t failing; /* counts down to the allocation that fails */
    bool forged, done;
} rig;

static void *allocate(void *context, size_t size)
{
    rig *test = context;
    return test->failing && --test->failing == 0 ? NULL : malloc(size);
}

static void release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

static void start(rig *test, script *input)
{
    size_t whole = (size_t)test->k * test->packet_size;
    test->size = whole - (choose(input, 4) == 3 ? choose(input, (uint32_t)whole) : 0);
    free(test->source);
    free(test->block);
    test->source = zeros(test->size);
    test->block = zeros(test->size);
    test->failing = 0;
    test->forged = test->done = false;
    fill_pattern(test->source, test->size, test->packets);
    REQUIRE(nbfec_encoder_load(test->encoder, test->source, test->size) >= 0);
    REQUIRE(nbfec_decoder_start(test->decoder, test->block, test->size) == NBFEC_NEED_MORE);
    test->packets += test->k;
}

static void judge(rig *test, int result)
{
    REQUIRE(result >= 0 || result == NBFEC_ERROR_MEMORY || result == NBFEC_ERROR_FULL ||
            result == NBFEC_ERROR_TOO_COSTLY);
    REQUIRE(!test->done || result == NBFEC_DONE);
    if (result == NBFEC_DONE && !test->done) {
        REQUIRE(nbfec_decoder_needs(test->decoder) == 0);
        REQUIRE(test->forged || !memcmp(test->block, test->source, test->size));
        test->done = true;
    }
}

static void feed(rig *test, uint32_t id, bool store, bool forge)
{
    uint8_t *packet = zeros(test->packet_size);
    uint32_t failing = test->failing;
    test->failing = 0;
    REQUIRE(nbfec_encoder_emit(test->encoder, id, 1, packet) >= 0);
    test->failing = failing;
    packet[0] ^= forge;
    test->forged |= forge && !test->done;
    int needs = nbfec_decoder_needs(test->decoder);
    size_t size = test->packet_size;
    if (id < test->k && id % 2)
        size = nbf_least(size, test->size - nbf_least(test->size, id * size)); /* unpadded */
    int result = (store ? nbfec_decoder_store : nbfec_decoder_add)(test->decoder, id, packet, size);
    REQUIRE(result != NBFEC_DONE || needs <= 1);
    judge(test, result);
    test->packets++;
    free(packet);
}

static void check_held(const rig *test)
{
    for (size_t at = 0; at < test->size && !test->forged; at += test->packet_size)
        if (nbfec_decoder_has(test->decoder, (uint32_t)(at / test->packet_size)))
            REQUIRE(!memcmp(test->block + at, test->source + at,
                            nbf_least(test->packet_size, test->size - at)));
}

static void step(rig *test, script *input)
{
    uint32_t choice = choose(input, 32);
    if (choice < 26) {
        uint32_t id = choice & 2 ? (uint32_t)take(input, 4) : choose(input, 8 * test->k + 8);
        uint32_t count = 1 + choose(input, choice & 4 ? 3 * test->k : 8), stride = 1 + choice / 8;
        for (uint32_t i = 0; i < count && (i < 2 || !test->done); i++)
            feed(test, id + i * stride, choice & 1, choice == 25);
    } else if (choice < 29) {
        judge(test, nbfec_decoder_solve(test->decoder));
        check_held(test);
    } else if (choice < 31) {
        test->failing = 1 + choose(input, 16);
    } else {
        start(test, input);
    }
}

static nbfec_code *choose_code(rig *test, script *input)
{
    static const nbfec_design designs[] = {
        {0},
        {.rate = "0.3", .bits = NBFEC_BITS_RANDOM},
        {.lambda = "2:1", .rho = "4:1", .extend = "2:3", .cluster = 1},
        {.lambda = "3:1", .rho = "20:1"},
    };
    static const uint32_t bounds[] = {8, 40, 40, 100, 100, 300, 900};
    nbfec_code_options options = {.allocator = {allocate, release, test}};
    options.profile = choose(input, 2);
    options.max_inactive = choose(input, 4) == 3 ? choose(input, 40) : 0;
    uint32_t bound = PICK(input, bounds);
    if (options.profile == NBFEC_PROFILE_PAPER) {
        options.design = &PICK(input, designs);
        options.iterative = choose(input, 2);
        bound = (uint32_t)nbf_least(bound, 100);
    }
    test->k = 1 + choose(input, bound);
    test->packet_size = 1 + choose(input, LARGEST_PACKET);
    nbfec_code *code;
    REQUIRE(nbfec_code_new(&code, test->k, &options) == 0);
    return code;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    script input = begin_script(bytes, size);
    rig test = {0};
    nbfec_code *code = choose_code(&test, &input);
    REQUIRE(nbfec_encoder_new(&test.encoder, code, test.packet_size) == 0);
    REQUIRE(nbfec_decoder_new(&test.decoder, code, test.packet_size) == 0);
    start(&test, &input);
    while (input.size && test.packets < MAX_PACKETS)
        step(&test, &input);
    check_held(&test);

    /* Whatever went before, the source packets finish the block. */
    test.failing = 0;
    for (uint32_t id = 0; id < test.k && !test.done; id++)
        feed(&test, id, false, false);
    REQUIRE(test.done);
    nbfec_decoder_free(test.decoder);
    nbfec_encoder_free(test.encoder);
    nbfec_code_free(code);
    free(test.source);
    free(test.block);
    return 0;
}
