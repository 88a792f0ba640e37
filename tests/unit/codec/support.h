/* What the codec's tests share: both ends of a block, and seeded streams of packet ids. */
#ifndef NBF_TESTS_CODEC_SUPPORT_H
#define NBF_TESTS_CODEC_SUPPORT_H

#include "tests/unit/testing.h"

#include <nbfec/nbfec.h>
#include <stdbool.h>

/* Bytes that begin `offset` past an aligned address and end with their allocation, so that
 * ASan sees any access beyond them. */
typedef struct {
    void *allocation;
    uint8_t *bytes;
} buffer;

buffer buffer_new(size_t size, size_t offset);

typedef struct {
    /* Set by the test, before pair_open. */
    uint32_t k;
    size_t packet_size;
    size_t offset; /* of every buffer */
    nbfec_code_options options;

    nbfec_code *code;
    nbfec_encoder *encoder;
    nbfec_decoder *decoder;
    size_t size;
    buffer source, rebuilt, packet;
} pair;

void pair_open(pair *p);
void pair_close(pair *p);

/* An open pair of the paper profile. design may be NULL. */
pair pair_open_paper(uint32_t k, const nbfec_design *design, bool iterative);

/* Loads a random block of size bytes, and starts the decoder on a buffer of other bytes. */
void pair_begin(pair *p, size_t size, uint64_t seed);
void pair_begin_whole(pair *p, uint64_t seed);

/* The packet with this id, valid until the next call. */
const uint8_t *pair_packet(pair *p, uint32_t id);
int pair_add(pair *p, uint32_t id);
int pair_store(pair *p, uint32_t id);
void pair_assert_rebuilt(const pair *p);

typedef enum {
    LIGHT_LOSS,  /* up to 30%, from id 0 */
    HEAVY_LOSS,  /* 55% to 85%, where K packets often fall short of rank K */
    PERIODIC,    /* every Nth is lost */
    LATE_JOIN,   /* 5%, from anywhere in the laps or soon after */
    BACKWARDS,   /* repair first, source last */
    TAIL_ONLY,   /* any 32-bit ids */
    HIGHEST_IDS, /* downwards from 2^32 - 1 */
    SHUFFLED,    /* drawn from a narrow range, so with many duplicates */
    MIXED,       /* source, laps and tail at random, often twice running */
    SOURCE_LATE, /* K packets of heavy loss or the tail, and then only source */
    CROWDED,     /* K packets far short of rank K, as their parity is all neighbours; then MIXED */
    PATTERN_COUNT,
} pattern;

typedef struct {
    pattern pattern;
    uint32_t k;
    nbf_random random;
    uint32_t next, step, loss_percent, period;
    uint32_t last, count;
} id_stream;

id_stream ids_start(pattern kind, uint32_t k, uint64_t seed);

/* Fails the test once the stream has run far longer than any block should need. */
uint32_t ids_next(id_stream *ids);

/* Adds packets until the block is done, and checks its bytes. */
void pair_finish(pair *p, id_stream *ids);

#endif
