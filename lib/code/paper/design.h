/* An nbfec_design, read and checked. Numbers are in billionths, so that every platform builds
 * the same code from the same text. */
#ifndef NBF_DESIGN_H
#define NBF_DESIGN_H

#include <nbfec/nbfec.h>
#include <stdbool.h>

#define NBF_ONE INT64_C(1000000000)

#define NBF_MAX_DEGREES 32U /* in one list */
#define NBF_MAX_SYMBOL_DEGREE 100U
#define NBF_MAX_CHECK_DEGREE 1000U

/* Published fractions are rounded, so a sum or a rate may be off by this share. */
#define NBF_TOLERANCE (NBF_ONE / 500)

#define NBF_PAPER_LAMBDA "2:0.596,5:0.186,8:0.071,18:0.147"
#define NBF_PAPER_RHO "5:0.2836,6:0.7164"

/* In rising order of degree. */
typedef struct {
    uint32_t count;
    uint32_t degrees[NBF_MAX_DEGREES];
    int64_t values[NBF_MAX_DEGREES];
} nbf_degree_list;

typedef struct {
    nbf_degree_list lambda, rho, extend;
    int64_t rate; /* 0 if none was given */
    nbfec_bits bits;
    bool cluster;
    uint32_t seed;
} nbf_design;

/* These return 0 or an nbfec_error. */

/* A decimal or a fraction, such as "0.4", "4e-1" or "2/15". */
int nbf_number_read(int64_t *number, const char *text);

/* "2:0.596, 5:0.186". Degrees are from 2 to most_degree, each once. */
int nbf_list_read(nbf_degree_list *list, const char *text, uint32_t most_degree);

/* The same for λ or ρ, whose values are not negative and sum to one. After
 * NBFEC_ERROR_SUM, the list holds what was read. */
int nbf_distribution_read(nbf_degree_list *list, const char *text, uint32_t most_degree);

/* given may be NULL. */
int nbf_design_read(nbf_design *design, const nbfec_design *given);

/* The value for a degree, or 0 if it has none. */
int64_t nbf_list_value(const nbf_degree_list *list, uint32_t degree);
int64_t nbf_list_sum(const nbf_degree_list *list);

/* The integral of λ or ρ from 0 to 1, which is nodes ÷ edges. */
int64_t nbf_list_integral(const nbf_degree_list *list);

#endif
