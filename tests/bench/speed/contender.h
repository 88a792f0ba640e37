/* A codec in the speed benchmark. Each keeps whatever it can reuse from block to block. */
#ifndef BENCH_CONTENDER_H
#define BENCH_CONTENDER_H

#include "tests/bench/require.h"

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint32_t k;
    uint32_t repair; /* how many packets an encode makes */
    size_t packet_size;
    size_t size;
    const uint8_t *block;
    uint8_t *out; /* room for the block, or for the repair */
} workload;

/* More than enough packets, in rising order of id. */
typedef struct {
    uint32_t count;
    uint32_t *ids;
    uint8_t *packets;
} arrivals;

typedef struct contender {
    const char *name;
    bool rateless;
    int variant;

    /* Returns its state, or NULL if it cannot take this workload. */
    void *(*open)(const struct contender *self, const workload *work);
    void (*close)(void *state);
    /* Not timed: makes any packet, apart from the timed encoder. */
    void (*packet)(void *state, uint32_t id, uint8_t *out);

    /* Timed, and NULL where it does not apply. encode returns where the repair lies. */
    const uint8_t *(*encode)(void *state);
    bool (*decode)(void *state, const arrivals *in);
    void (*build)(void *state);

    /* Not timed, and optional: moves a scattered result to `out`. */
    void (*gather)(void *state);
    /* Optional: its own buffer, where an encode or a decode leaves the result. */
    uint8_t *(*output)(void *state, bool decoding, size_t *size);
    /* Optional: a new decoder's peak memory in bytes for these packets. */
    size_t (*memory)(void *state, const arrivals *in);
} contender;

extern const contender nbfec_best, nbfec_avx2, plain_copy, isal, wirehair, leopard;

/* These load a library that is already built. */
void wirehair_load(const char *path);
void leopard_load(const char *path);

/* These end the program when they fail. */
void *allocate(size_t size); /* zeroed */
void load_symbol(const char *path, const char *name, void *function_address);

#endif
