/* Every set of eligible symbols that erasure decoding can meet: the subspaces of F4, F8 or F16
 * over F2. There are 5, 16 or 67. The fields are F2[α] / (α^p + α + 1). */
#ifndef NBF_LATTICE_H
#define NBF_LATTICE_H

#include <stdint.h>

#define NBF_MAX_SUBSPACES 67U

/* Subspaces are numbered in rising order of dimension, from {0} to the whole field. */
typedef struct {
    unsigned count;
    unsigned labels;                      /* q − 1 */
    uint16_t elements[NBF_MAX_SUBSPACES]; /* bit x is set if the symbol x is in it */
    uint8_t meet[NBF_MAX_SUBSPACES][NBF_MAX_SUBSPACES];
    uint8_t sum[NBF_MAX_SUBSPACES][NBF_MAX_SUBSPACES];
    uint8_t scaled[NBF_MAX_SUBSPACES][15]; /* [u][l] is α^l · u */
    uint8_t kernel[16];                    /* by mask: the symbols whose extended bit is zero */
} nbf_lattice;

void nbf_lattice_init(nbf_lattice *lattice, unsigned p);

#endif
