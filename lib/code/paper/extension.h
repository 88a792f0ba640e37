/* The paper's extending matrices A = [I | B], for symbols of p = 2, 3 or 4 bits.
 *
 * A column is the mask of an extended bit, in the paper's basis 1, α, α², α³. A matrix is the
 * set of B's columns: bit m stands for the column m. */
#ifndef NBF_EXTENSION_H
#define NBF_EXTENSION_H

#include <stdint.h>

typedef uint16_t nbf_extension;

#define NBF_MAX_EXTENSION 11U

/* Every nontrivial extended bit. There are 2^p − p − 1. */
nbf_extension nbf_extension_all(unsigned p);

/* The fewest columns of A that are dependent. p + 1 for the identity alone. */
unsigned nbf_extension_dmin(nbf_extension matrix, unsigned p);

/* [w] is how many symbols have w ones among the columns of A. A symbol stays eligible when all
 * the bits in which it differs are erased, so E(A) = Σ counts[w] · ε^w. */
void nbf_extension_weights(nbf_extension matrix, unsigned p, unsigned counts[16]);

/* The k columns of maximal dmin. Ties go to the least E(A) at the erasure rate that is the
 * capacity of a rate-1/2 code so extended, and then to the lowest set. */
nbf_extension nbf_extension_best(unsigned p, unsigned k);

/* All the columns for p = 4, in an order whose every prefix is good. The best matrices are not
 * nested, so no order can be best throughout. */
void nbf_extension_order(uint8_t columns[NBF_MAX_EXTENSION]);

/* The codec's planes are the paper's bits x0, x3, x2, x1. This converts a mask either way. */
static inline unsigned nbf_paper_mask(unsigned mask)
{
    return (mask & 5) | (mask >> 2 & 2) | (mask << 2 & 8);
}

#endif
