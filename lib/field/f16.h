/* F16 = F2[α] / (α⁴ + α + 1), and how it acts on the extended bits of a symbol.
 *
 * A symbol is four planes (x0, x1, x2, x3), and α times it is
 * (x1, x2, x3, x0 + x1). The extended bit with mask m is the XOR of the planes
 * in m. Read as elements of F16, the 15 masks are the powers of α, so we number
 * the extended bits: bit j has mask α^j, and bits 0 to 3 are the planes. Then
 *
 *     bit j of (α^l · X)  =  bit (j + l) mod 15 of X,
 *
 * and a label, which we keep as its exponent l, only rotates the bits. */
#ifndef NBF_F16_H
#define NBF_F16_H

#include <stdint.h>

#define NBF_PLANES 4U
#define NBF_EXTENDED_BITS 15U

/* Nibble j is α^j. */
#define NBF_F16_POWERS UINT64_C(0x09DFE7A5BC638421)

static inline unsigned nbf_nibble(uint64_t nibbles, unsigned index)
{
    return (unsigned)(nibbles >> (4 * index)) & 15;
}

/* α^exponent, which is the mask of that extended bit. exponent is below 15. */
static inline unsigned nbf_f16_power(unsigned exponent)
{
    return nbf_nibble(NBF_F16_POWERS, exponent);
}

/* The exponent of an element that is not zero. */
static inline unsigned nbf_f16_log(unsigned element)
{
    return nbf_nibble(UINT64_C(0xCBD679E3A5824100), element);
}

/* (a + b) mod 15, where a + b is below 30. */
static inline unsigned nbf_f16_add_exponents(unsigned a, unsigned b)
{
    return a + b >= NBF_EXTENDED_BITS ? a + b - NBF_EXTENDED_BITS : a + b;
}

/* Multiplies each of 16 elements, one to a nibble, by one multiplier. */
static inline uint64_t nbf_f16_scale(uint64_t elements, unsigned multiplier)
{
    const uint64_t low_bits = UINT64_C(0x1111111111111111);
    uint64_t product = 0;
    for (unsigned bit = 0; bit < NBF_PLANES; bit++) {
        product ^= elements & -(uint64_t)(multiplier >> bit & 1);
        elements = ((elements << 1) & ~low_bits) ^ (elements >> 3 & low_bits) * 3;
    }
    return product;
}

#endif
