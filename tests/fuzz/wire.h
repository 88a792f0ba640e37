/* A network that does what a script says to a real sender's datagrams: it loses, delays, repeats,
 * damages and forges them. It has the key, if there is one, so forgeries pass every check. */
#ifndef NBF_TESTS_FUZZ_WIRE_H
#define NBF_TESTS_FUZZ_WIRE_H

#include "proto/cipher.h"
#include "tests/fuzz/fuzz.h"

typedef void wire_end(void *context, const uint8_t *bytes, size_t size);

/* The caller may read every field, and move the time on. */
typedef struct {
    script *input;
    wire_end *deliver;
    void *context;
    const uint8_t *key; /* or NULL */
    nbf_cipher *cipher;
    uint64_t now;
    bool may_forge, forged, delayed;
    uint32_t lost, floods;
    uint32_t fate, run; /* so many more datagrams share the last one's fate */
    struct {
        uint8_t *bytes;
        size_t size;
        bool owed;
    } held[8];
} wire;

void wire_open(wire *net, script *input, wire_end *deliver, void *context);
void wire_carry(wire *net, const uint8_t *bytes, size_t size);
void wire_wait(wire *net);

/* Delivers what is still delayed. */
void wire_close(wire *net);

#endif
