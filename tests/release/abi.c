/* The binary interface of release 1, as the compiler sees it. This file compiles only while each
 * call, value and field is as programs were built against. Add to it; never change a line. */
#include <nbfec/nbfec.h>
#include <nbfec/stream.h>

#define CALL(result, name, ...)                                                                    \
    _Static_assert(_Generic(&(name), result(*)(__VA_ARGS__) : 1, default : 0), #name)
#define VALUE(name, value) _Static_assert((name) == (value), #name)
/* Against a frozen twin, so that it holds for any size of pointer. */
#define FIELD(type, field)                                                                         \
    _Static_assert(offsetof(nbfec_##type, field) == offsetof(struct type, field) &&                \
                       __builtin_types_compatible_p(TYPE_OF(nbfec_##type, field),                  \
                                                    TYPE_OF(struct type, field)),                  \
                   #field)
#define TYPE_OF(type, field) __typeof__(((type *)0)->field)
#define SIZE(type) _Static_assert(sizeof(nbfec_##type) == sizeof(struct type), #type)

CALL(const char *, nbfec_strerror, int);
CALL(const char *, nbfec_version, void);
CALL(int, nbfec_code_new, nbfec_code **, uint32_t, const nbfec_code_options *);
CALL(void, nbfec_code_free, nbfec_code *);
CALL(int, nbfec_code_length, const nbfec_code *);
CALL(const char *, nbfec_code_kernels, const nbfec_code *);
CALL(int, nbfec_encoder_new, nbfec_encoder **, const nbfec_code *, size_t);
CALL(int, nbfec_encoder_load, nbfec_encoder *, const void *, size_t);
CALL(int, nbfec_encoder_emit, nbfec_encoder *, uint32_t, uint32_t, void *);
CALL(void, nbfec_encoder_free, nbfec_encoder *);
CALL(int, nbfec_decoder_new, nbfec_decoder **, const nbfec_code *, size_t);
CALL(int, nbfec_decoder_start, nbfec_decoder *, void *, size_t);
CALL(int, nbfec_decoder_add, nbfec_decoder *, uint32_t, const void *, size_t);
CALL(int, nbfec_decoder_store, nbfec_decoder *, uint32_t, const void *, size_t);
CALL(int, nbfec_decoder_solve, nbfec_decoder *);
CALL(int, nbfec_decoder_has, const nbfec_decoder *, uint32_t);
CALL(int, nbfec_decoder_needs, const nbfec_decoder *);
CALL(void, nbfec_decoder_free, nbfec_decoder *);
CALL(int, nbfec_key_read, uint8_t *, const void *, size_t);
CALL(int, nbfec_stream_sender_new, nbfec_stream_sender **, const nbfec_stream_options *);
CALL(void, nbfec_stream_sender_free, nbfec_stream_sender *);
CALL(int, nbfec_stream_sender_set_latency, nbfec_stream_sender *, uint64_t);
CALL(int, nbfec_stream_sender_set_max_loss, nbfec_stream_sender *, double);
CALL(int, nbfec_stream_sender_set_repair, nbfec_stream_sender *, double);
CALL(int, nbfec_stream_sender_push, nbfec_stream_sender *, const void *, size_t, uint64_t);
CALL(int, nbfec_stream_sender_close_block, nbfec_stream_sender *, uint64_t);
CALL(int, nbfec_stream_sender_take, nbfec_stream_sender *, nbfec_datagram *, uint64_t);
CALL(uint64_t, nbfec_stream_sender_deadline, const nbfec_stream_sender *);
CALL(int, nbfec_stream_sender_more_repair, nbfec_stream_sender *, uint32_t, nbfec_datagram *);
CALL(const nbfec_stream_sender_counts *, nbfec_stream_sender_count, const nbfec_stream_sender *);
CALL(int, nbfec_stream_receiver_new, nbfec_stream_receiver **, const nbfec_stream_options *);
CALL(void, nbfec_stream_receiver_free, nbfec_stream_receiver *);
CALL(int, nbfec_stream_receiver_push, nbfec_stream_receiver *, const void *, size_t, uint64_t);
CALL(int, nbfec_stream_receiver_take, nbfec_stream_receiver *, nbfec_datagram *, uint64_t);
CALL(uint64_t, nbfec_stream_receiver_deadline, const nbfec_stream_receiver *);
CALL(int, nbfec_stream_receiver_lacks, const nbfec_stream_receiver *, uint32_t *, size_t);
CALL(const nbfec_stream_receiver_counts *, nbfec_stream_receiver_count,
     const nbfec_stream_receiver *);

VALUE(NBFEC_NEED_MORE, 0);
VALUE(NBFEC_DONE, 1);
VALUE(NBFEC_READY, 2);
VALUE(NBFEC_ERROR_NULL, -1);
VALUE(NBFEC_ERROR_MEMORY, -2);
VALUE(NBFEC_ERROR_SOURCE_PACKETS, -3);
VALUE(NBFEC_ERROR_PACKET_SIZE, -4);
VALUE(NBFEC_ERROR_BLOCK_SIZE, -5);
VALUE(NBFEC_ERROR_PACKET_LENGTH, -6);
VALUE(NBFEC_ERROR_ID, -7);
VALUE(NBFEC_ERROR_NO_BLOCK, -8);
VALUE(NBFEC_ERROR_OPTIONS, -9);
VALUE(NBFEC_ERROR_KERNELS, -10);
VALUE(NBFEC_ERROR_FULL, -11);
VALUE(NBFEC_ERROR_TOO_COSTLY, -12);
VALUE(NBFEC_ERROR_SYNTAX, -13);
VALUE(NBFEC_ERROR_DEGREE, -14);
VALUE(NBFEC_ERROR_SUM, -15);
VALUE(NBFEC_ERROR_RATE, -16);
VALUE(NBFEC_ERROR_TOO_LARGE, -17);
VALUE(NBFEC_ERROR_DATAGRAM_SIZE, -18);
VALUE(NBFEC_ERROR_LATENCY, -19);
VALUE(NBFEC_ERROR_REPAIR, -20);
VALUE(NBFEC_ERROR_BACKLOG, -21);
VALUE(NBFEC_ERROR_CRYPTO, -22);
VALUE(NBFEC_ERROR_KEY, -23);
VALUE(NBFEC_PROFILE_FOUNTAIN, 0);
VALUE(NBFEC_PROFILE_PAPER, 1);
VALUE(NBFEC_BITS_BEST, 0);
VALUE(NBFEC_BITS_RANDOM, 1);
VALUE(NBFEC_BITS_REPEATED, 2);
VALUE(NBFEC_KERNELS_BEST, 0);
VALUE(NBFEC_KERNELS_PORTABLE, 1);
VALUE(NBFEC_KERNELS_SSSE3, 2);
VALUE(NBFEC_KERNELS_AVX2, 3);
VALUE(NBFEC_KERNELS_AVX512, 4);
VALUE(NBFEC_KERNELS_AVX512_GFNI, 5);
VALUE(NBFEC_KERNELS_NEON, 6);
VALUE(NBFEC_MAX_SOURCE_PACKETS, 65535);
VALUE(NBFEC_MAX_PACKET_SIZE, 65535);
VALUE(NBFEC_STREAM_MAX_DATAGRAM, 65461);
VALUE(NBFEC_STREAM_MAX_OVERHEAD, 46);
VALUE(NBFEC_STREAM_NEVER, UINT64_MAX);
VALUE(NBFEC_KEY_SIZE, 32);

_Static_assert(sizeof(nbfec_bits) + sizeof(nbfec_profile) + sizeof(nbfec_kernels) ==
                   3 * sizeof(int),
               "enums");

struct design {
    const char *lambda;
    const char *rho;
    const char *extend;
    const char *rate;
    nbfec_bits bits;
    uint32_t cluster;
    uint32_t seed;
    uint32_t reserved;
};
FIELD(design, lambda);
FIELD(design, rho);
FIELD(design, extend);
FIELD(design, rate);
FIELD(design, bits);
FIELD(design, cluster);
FIELD(design, seed);
SIZE(design);

struct allocator {
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *memory);
    void *context;
};
FIELD(allocator, allocate);
FIELD(allocator, release);
FIELD(allocator, context);
SIZE(allocator);

struct code_options {
    nbfec_profile profile;
    nbfec_kernels kernels;
    nbfec_allocator allocator;
    uint32_t max_inactive;
    uint32_t iterative;
    uint32_t reserved_numbers[2];
    const nbfec_design *design;
    const void *reserved_pointers[3];
};
FIELD(code_options, profile);
FIELD(code_options, kernels);
FIELD(code_options, allocator);
FIELD(code_options, max_inactive);
FIELD(code_options, iterative);
FIELD(code_options, design);
SIZE(code_options);

struct datagram {
    const void *bytes;
    size_t size;
};
FIELD(datagram, bytes);
FIELD(datagram, size);
SIZE(datagram);

struct stream_options {
    size_t memory;
    nbfec_allocator allocator;
    const uint8_t *key;
    uint32_t unordered;
    uint32_t reserved_numbers[3];
    const void *reserved_pointers[4];
};
FIELD(stream_options, memory);
FIELD(stream_options, allocator);
FIELD(stream_options, key);
FIELD(stream_options, unordered);
SIZE(stream_options);

struct stream_sender_counts {
    uint64_t source, repair;
    uint64_t source_bytes;
    uint64_t bytes;
    uint64_t blocks;
};
FIELD(stream_sender_counts, source);
FIELD(stream_sender_counts, repair);
FIELD(stream_sender_counts, source_bytes);
FIELD(stream_sender_counts, bytes);
FIELD(stream_sender_counts, blocks);

struct stream_receiver_counts {
    uint64_t received;
    uint64_t repaired;
    uint64_t lost;
    uint64_t late;
    uint64_t repair;
    uint64_t duplicate;
    uint64_t foreign;
    uint64_t damaged;
    uint64_t unsupported;
    uint64_t invalid;
    uint64_t keyed;
    uint64_t unkeyed;
    uint64_t unauthentic;
};
FIELD(stream_receiver_counts, received);
FIELD(stream_receiver_counts, repaired);
FIELD(stream_receiver_counts, lost);
FIELD(stream_receiver_counts, late);
FIELD(stream_receiver_counts, repair);
FIELD(stream_receiver_counts, duplicate);
FIELD(stream_receiver_counts, foreign);
FIELD(stream_receiver_counts, damaged);
FIELD(stream_receiver_counts, unsupported);
FIELD(stream_receiver_counts, invalid);
FIELD(stream_receiver_counts, keyed);
FIELD(stream_receiver_counts, unkeyed);
FIELD(stream_receiver_counts, unauthentic);
