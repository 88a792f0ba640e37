/* F256 = F2[x] / (x⁸ + x⁴ + x³ + x + 1), the field of the precode. It is the
 * field of AES, which GFNI multiplies in one instruction. */
#ifndef NBF_F256_H
#define NBF_F256_H

#include <stdint.h>

/* x⁸ in the field. */
#define NBF_F256_REDUCTION 0x1B

/* [s][a][b] is a · b · x^(4s), for nibbles a and b. */
extern const uint8_t nbf_f256_nibble_products[3][16][16];

/* [0] is 0. */
extern const uint8_t nbf_f256_inverses[256];

/* Entry b holds the eight bits of b, lowest first, as elements of F256. */
extern const uint8_t nbf_f256_from_bits[256][8];

static inline uint8_t nbf_f256_double(uint8_t a)
{
    return (uint8_t)(a << 1 ^ (a >> 7) * NBF_F256_REDUCTION);
}

#endif
