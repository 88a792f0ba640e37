/* nbfec: a systematic, rateless packet erasure code.
 *
 * A block is cut into K source packets of one size. The encoder makes a packet
 * for any 32-bit id: ids below K are the source, all others are repair. The
 * decoder rebuilds the block from about K packets, whichever they are.
 *
 * Threads: a code is immutable, and any number of threads may share it. An
 * encoder or a decoder serves one thread at a time, and may move between
 * threads. The library has no global state.
 *
 * Errors: a negative result is an nbfec_error. A failed call leaves its object
 * usable. A failed _new stores NULL, and every _free accepts it.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef NBFEC_NBFEC_H
#define NBFEC_NBFEC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __GNUC__
#define NBFEC_API __attribute__((visibility("default")))
#else
#define NBFEC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define NBFEC_MAX_SOURCE_PACKETS 65535
#define NBFEC_MAX_PACKET_SIZE 65535

typedef struct nbfec_code nbfec_code;
typedef struct nbfec_encoder nbfec_encoder;
typedef struct nbfec_decoder nbfec_decoder;

/* What a decoder answers to a packet. */
enum nbfec_status {
    NBFEC_NEED_MORE = 0,
    NBFEC_DONE = 1,  /* the whole block is in the caller's buffer */
    NBFEC_READY = 2, /* from nbfec_decoder_store alone: solving may now succeed */
};

enum nbfec_error {
    NBFEC_ERROR_NULL = -1,
    NBFEC_ERROR_MEMORY = -2,
    NBFEC_ERROR_SOURCE_PACKETS = -3,
    NBFEC_ERROR_PACKET_SIZE = -4,
    NBFEC_ERROR_BLOCK_SIZE = -5,
    NBFEC_ERROR_PACKET_LENGTH = -6,
    NBFEC_ERROR_ID = -7,
    NBFEC_ERROR_NO_BLOCK = -8,
    NBFEC_ERROR_OPTIONS = -9,
    NBFEC_ERROR_KERNELS = -10,
    NBFEC_ERROR_FULL = -11,
    NBFEC_ERROR_TOO_COSTLY = -12,
    /* These are faults of an nbfec_design. */
    NBFEC_ERROR_SYNTAX = -13,
    NBFEC_ERROR_DEGREE = -14,
    NBFEC_ERROR_SUM = -15,
    NBFEC_ERROR_RATE = -16,
    NBFEC_ERROR_TOO_LARGE = -17,
    /* These come from <nbfec/stream.h>. */
    NBFEC_ERROR_DATAGRAM_SIZE = -18,
    NBFEC_ERROR_LATENCY = -19,
    NBFEC_ERROR_REPAIR = -20,
    NBFEC_ERROR_BACKLOG = -21,
    NBFEC_ERROR_CRYPTO = -22,
    NBFEC_ERROR_KEY = -23,
};

/* A sentence for any result of this library. Never NULL; never to be freed. */
NBFEC_API const char *nbfec_strerror(int result);

/* The library's release, as "MAJOR.MINOR.PATCH". */
NBFEC_API const char *nbfec_version(void);

/* ---- Code ---------------------------------------------------------------- */

/* Both ends must use the same profile. */
typedef enum nbfec_profile {
    NBFEC_PROFILE_FOUNTAIN = 0, /* K packets almost always suffice */
    /* The published code, for study. It has about 7.5 K distinct packets, after
     * which the ids repeat them. */
    NBFEC_PROFILE_PAPER = 1,
} nbfec_profile;

/* Which extended bits a symbol of the paper profile sends. */
typedef enum nbfec_bits {
    NBFEC_BITS_BEST = 0, /* those of maximal dmin */
    NBFEC_BITS_RANDOM = 1,
    NBFEC_BITS_REPEATED = 2, /* its own four bits again */
} nbfec_bits;

/* A code of the paper profile. Both ends must use the same. Zero is the default
 * of every field. Lists are text, just as the nbfec command takes and prints them.
 *
 * The mother code has at most 8192 symbols and 65,536 edges, which allows
 * K = 16,384 in the paper's ensemble. */
typedef struct nbfec_design {
    /* The mother code, as degree:fraction of edges. The default is the paper's:
     * "2:0.596,5:0.186,8:0.071,18:0.147" and "5:0.2836,6:0.7164". */
    const char *lambda;
    const char *rho;
    /* The target rate, by at most one of these. With neither, the order of the
     * packets is incremental: it serves all rates nearly as well. */
    const char *extend; /* degree:mean extended bits, up to 11; below 0 punctures parity */
    const char *rate;   /* such as "0.4" or "2/15", reached by treating all degrees alike */
    nbfec_bits bits;
    uint32_t cluster; /* 1 puts the extended bits on as few symbols as possible; 0 spreads them */
    uint32_t seed;
    uint32_t reserved; /* must be zero */
} nbfec_design;

/* All kernels give the same bytes, so the two ends need not agree on them. */
typedef enum nbfec_kernels {
    NBFEC_KERNELS_BEST = 0, /* the fastest that this CPU runs */
    NBFEC_KERNELS_PORTABLE = 1,
    NBFEC_KERNELS_SSSE3 = 2,
    NBFEC_KERNELS_AVX2 = 3,
    NBFEC_KERNELS_AVX512 = 4,
    NBFEC_KERNELS_AVX512_GFNI = 5,
    NBFEC_KERNELS_NEON = 6,
} nbfec_kernels;

/* Give both functions or neither. They behave as malloc and free, and are
 * called on whichever thread calls the library. release never gets NULL. */
typedef struct nbfec_allocator {
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *memory);
    void *context;
} nbfec_allocator;

/* Zero is the default of every field: start from {0} and set what you need. */
typedef struct nbfec_code_options {
    nbfec_profile profile;
    nbfec_kernels kernels;
    nbfec_allocator allocator; /* serves the code, and its encoders and decoders */
    /* The most unknowns that a decoder may put in its dense system, whose cost
     * grows with their cube; past it, solving fails with NBFEC_ERROR_TOO_COSTLY.
     * The packets are kept, and solving is tried again after K/32 + 1 more.
     * Zero is no limit. Set one where a stranger chooses the ids. */
    uint32_t max_inactive;
    /* 1 holds decoders to the paper's iterative decoding, which takes linear time
     * and needs more packets. For the paper profile only. */
    uint32_t iterative;
    uint32_t reserved_numbers[2];     /* must be zero */
    const nbfec_design *design;       /* for the paper profile only; NULL for its defaults */
    const void *reserved_pointers[3]; /* must be NULL */
} nbfec_code_options;

/* Builds the code for blocks of 1 to NBFEC_MAX_SOURCE_PACKETS packets. options
 * may be NULL, and need not outlive the call. The code must outlive its
 * encoders and decoders. */
NBFEC_API int nbfec_code_new(nbfec_code **code, uint32_t source_packets,
                             const nbfec_code_options *options);
NBFEC_API void nbfec_code_free(nbfec_code *code);

/* How many ids, from 0, make up the code at its target rate. Without a target,
 * that is the mother code's rate. */
NBFEC_API int nbfec_code_length(const nbfec_code *code);

/* The name of the kernels that the code uses, such as "avx2". NULL for NULL. */
NBFEC_API const char *nbfec_code_kernels(const nbfec_code *code);

/* ---- Encoder ------------------------------------------------------------- */

/* packet_size is 1 to NBFEC_MAX_PACKET_SIZE. No buffer needs any alignment. */
NBFEC_API int nbfec_encoder_new(nbfec_encoder **encoder, const nbfec_code *code,
                                size_t packet_size);

/* Borrows the block, which must not change, until the next load. size is at
 * most K packets; a short block counts as padded with zeros. */
NBFEC_API int nbfec_encoder_load(nbfec_encoder *encoder, const void *block, size_t size);

/* Writes packets first_id to first_id + count - 1, back to back. Any ids, in
 * any order; asking for many at once is fastest. */
NBFEC_API int nbfec_encoder_emit(nbfec_encoder *encoder, uint32_t first_id, uint32_t count,
                                 void *packets);
NBFEC_API void nbfec_encoder_free(nbfec_encoder *encoder);

/* ---- Decoder ------------------------------------------------------------- */

/* A decoder keeps its memory from block to block. It allocates only when a block
 * needs more than any before it. */
NBFEC_API int nbfec_decoder_new(nbfec_decoder **decoder, const nbfec_code *code,
                                size_t packet_size);

/* Begins a block, to be rebuilt in the caller's buffer of exactly size bytes,
 * and forgets the one before. The buffer is borrowed until the block is done
 * or the next start. Source packets wholly past size are known to be zero. */
NBFEC_API int nbfec_decoder_start(nbfec_decoder *decoder, void *block, size_t size);

/* Copies what it needs of a packet. Returns NBFEC_NEED_MORE, or NBFEC_DONE
 * from the first packet that determines the block. Duplicates are harmless.
 *
 * size is the packet size. A source packet that reaches past the block's end
 * may also come without its padding. A source packet that already lies at its
 * place in the block is not copied. */
NBFEC_API int nbfec_decoder_add(nbfec_decoder *decoder, uint32_t id, const void *packet,
                                size_t size);

/* nbfec_decoder_add in two halves, so that a socket's thread can store and
 * then hand the decoder to a worker to solve.
 *
 * store only copies, and returns NBFEC_NEED_MORE, NBFEC_READY or NBFEC_DONE.
 * It fails with NBFEC_ERROR_FULL once 2K + 256 packets wait to be solved.
 * solve returns NBFEC_DONE, or NBFEC_NEED_MORE and keeps its work for the next
 * call. Spare packets, stored before solving, make it cheaper. */
NBFEC_API int nbfec_decoder_store(nbfec_decoder *decoder, uint32_t id, const void *packet,
                                  size_t size);
NBFEC_API int nbfec_decoder_solve(nbfec_decoder *decoder);

/* 1 if source packet id is at its place in the block, else 0. */
NBFEC_API int nbfec_decoder_has(const nbfec_decoder *decoder, uint32_t id);

/* The fewest further packets that could complete the block. 0 once it is done,
 * and while stored packets that may suffice wait to be solved. */
NBFEC_API int nbfec_decoder_needs(const nbfec_decoder *decoder);
NBFEC_API void nbfec_decoder_free(nbfec_decoder *decoder);

#ifdef __cplusplus
}
#endif

#endif
