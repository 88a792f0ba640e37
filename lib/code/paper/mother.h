/* The stages that build the paper profile, and the Tanner graph that they hand on. */
#ifndef NBF_MOTHER_H
#define NBF_MOTHER_H

#include "lib/code/code.h"
#include "lib/code/paper/design.h"

typedef struct {
    nbf_pool *scratch; /* freed once the code is built */
    nbf_random random;
    uint32_t symbol_count;
    uint32_t check_count;
    uint32_t edge_count;

    /* Symbols are in rising order of degree. A code too short for a degree of λ has fewer
     * edges there than degrees[] says. */
    uint16_t *degrees;
    uint32_t *first_edge; /* of each symbol, and one more */
    uint16_t *checks;     /* of each edge */
    uint16_t *numbers;    /* each symbol's number in the code */
} nbf_mother;

/* In order. They return 0 or an nbfec_error. */

/* From the counts of symbols and checks, fills in all but `numbers`. */
int nbf_peg_grow(nbf_mother *mother, const nbf_design *design);

/* Draws labels of full rank, chooses the source symbols, and sets the code's two matrices. */
int nbf_make_systematic(nbf_mother *mother, nbfec_code *code);

/* Extends the symbols, and lists the packets. */
int nbf_list_packets(nbf_mother *mother, const nbf_design *design, nbfec_code *code);

#endif
