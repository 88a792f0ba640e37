/* Plain Gaussian elimination over F256, which shares nothing with the decoder. It learns what
 * a packet is from the public encoder alone: the packets of an identity block are their rows. */
#ifndef NBF_TESTS_CODEC_ORACLE_H
#define NBF_TESTS_CODEC_ORACLE_H

#include <nbfec/nbfec.h>
#include <stdbool.h>

/* Shift and add, in the field of AES. */
uint8_t plain_multiply(uint8_t a, uint8_t b);

typedef struct {
    uint32_t k;
    uint32_t rank;
    nbfec_encoder *encoder;
    uint8_t *identity;
    uint8_t *rows; /* row c begins at column c, or is zero; row k is the one being reduced */
    uint8_t products[256][256];
} oracle;

/* The code must outlive the oracle. */
oracle *oracle_new(const nbfec_code *code, uint32_t k);
void oracle_forget(oracle *o);
void oracle_add(oracle *o, uint32_t id);
bool oracle_determines(oracle *o, uint32_t id);
void oracle_free(oracle *o);

#endif
