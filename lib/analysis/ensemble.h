/* An ensemble of extended codes: λ, ρ, and which bits the symbols of each degree send. Labels
 * are uniform over the non-zero elements. Masks are in the paper's basis. */
#ifndef NBF_ENSEMBLE_H
#define NBF_ENSEMBLE_H

#include "lib/analysis/lattice.h"
#include "lib/code/paper/design.h"
#include "lib/code/paper/extension.h"

#define NBF_MAX_COLUMNS 15U

/* The columns of an extending matrix, or of a part of one. They may repeat. */
typedef struct {
    unsigned count;
    uint8_t masks[NBF_MAX_COLUMNS];
} nbf_columns;

/* Some of the symbols of one degree. */
typedef struct {
    double share;
    nbf_columns columns; /* the identity's too, unless they are punctured */
    unsigned drawn;      /* so many more, distinct and nontrivial, chosen at random */
} nbf_symbol_kind;

typedef struct {
    unsigned degree;
    double edges; /* λ_d */
    double nodes; /* Λ_d */
    unsigned kind_count;
    nbf_symbol_kind kinds[NBF_MAX_COLUMNS + 1]; /* any mixture; the shares sum to one */
} nbf_symbol_class;

typedef struct {
    unsigned degree;
    double edges; /* ρ_d */
} nbf_check_class;

/* Classes are in rising order of degree, and none is empty. */
typedef struct {
    unsigned p;
    unsigned most_extension; /* q − p − 1 */
    double mother_rate;
    unsigned symbol_classes, check_classes;
    nbf_symbol_class symbols[NBF_MAX_DEGREES];
    nbf_check_class checks[NBF_MAX_DEGREES];
    nbf_extension best[NBF_MAX_EXTENSION + 1];
    nbf_lattice lattice;
} nbf_ensemble;

/* How a mean of f extended bits is laid on the symbols. Zero spreads the best bits. */
typedef struct {
    nbfec_bits bits;
    unsigned group;    /* a symbol gets, or loses, so many bits or none; 0 spreads them */
    nbf_columns order; /* if any: k extended bits are the first k of these, whatever `bits` is */
} nbf_extension_rule;

/* The mother code of a design that nbf_design_read has passed, with symbols of 2 to 4 bits. */
void nbf_ensemble_init(nbf_ensemble *ensemble, const nbf_design *design, unsigned p);

/* Sets f_d for one class. f is from −p to q − p − 1, and within what the rule's group and order
 * allow. Below zero it punctures the last bits of the binary image. */
void nbf_ensemble_extend(nbf_ensemble *ensemble, unsigned index, double f,
                         const nbf_extension_rule *rule);

/* Extends as the prefix of the codec's incremental order that has a mean of f bits, from 0 to 11.
 * For p = 4. */
void nbf_ensemble_extend_incrementally(nbf_ensemble *ensemble, double f, nbfec_bits bits);

/* f_d. */
double nbf_class_extension(const nbf_symbol_class *symbols, unsigned p);

double nbf_ensemble_rate(const nbf_ensemble *ensemble);

/* The mean of f_d over all symbols that gives this rate, or the lowest rate if that is higher. */
double nbf_ensemble_bits_for(const nbf_ensemble *ensemble, double rate);

/* The fewest columns that are dependent: 2 if one repeats, and 0 if all are independent. */
unsigned nbf_columns_dmin(const nbf_columns *columns, unsigned p);

#endif
