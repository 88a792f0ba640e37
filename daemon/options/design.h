/* The options that describe a code of the paper profile, for every command that takes them.
 * The codec reads the same text, but only this says what exactly is wrong with it. Any thread. */
#ifndef NBF_DAEMON_OPTIONS_DESIGN_H
#define NBF_DAEMON_OPTIONS_DESIGN_H

#include "daemon/options/values.h"
#include "lib/code/paper/design.h"

nbf_value_parser nbf_parse_lambda;    /* const char *, borrowed */
nbf_value_parser nbf_parse_rho;       /* const char *, borrowed */
nbf_value_parser nbf_parse_extend;    /* const char *, borrowed */
nbf_value_parser nbf_parse_code_rate; /* const char *, borrowed */
nbf_value_parser nbf_parse_bits;      /* nbfec_bits */

/* Zero is the paper's mother code. */
typedef struct {
    nbfec_design design;
    bool cluster; /* a switch sets a bool, which design.cluster is not */
} nbf_design_options;

/* Rows of a command's table. `at` is the offset of an nbf_design_options in its settings. */
/* clang-format off */
#define NBF_MOTHER_ARGUMENTS(at)                                                                   \
    {"--lambda", "LIST", nbf_parse_lambda, (at) + offsetof(nbf_design_options, design.lambda),     \
     NULL, "symbol degree:fraction of edges (default: " NBF_PAPER_LAMBDA ")"},                     \
    {"--rho", "LIST", nbf_parse_rho, (at) + offsetof(nbf_design_options, design.rho), NULL,        \
     "check degree:fraction of edges (default: " NBF_PAPER_RHO ")"}
#define NBF_EXTENSION_ARGUMENTS(at)                                                                \
    {"--extend", "LIST", nbf_parse_extend, (at) + offsetof(nbf_design_options, design.extend),     \
     NULL, "symbol degree:mean extended bits; below 0 punctures"},                                 \
    {"--code-rate", "R", nbf_parse_code_rate, (at) + offsetof(nbf_design_options, design.rate),    \
     NULL, "instead, treat all degrees alike to reach a rate such as 0.4 or 2/15"},                \
    {"--bits", "CHOICE", nbf_parse_bits, (at) + offsetof(nbf_design_options, design.bits), NULL,   \
     "which extended bits: best (maximal dmin; the default), random or repeated"},                 \
    {"--cluster", NULL, NULL, (at) + offsetof(nbf_design_options, cluster), NULL,                  \
     "put them on as few symbols as possible, instead of spreading them"}
/* clang-format on */

/* What to give the codec. It borrows the options' text. */
nbfec_design nbf_design_options_given(const nbf_design_options *options);

/* Checks parsed options against each other, for symbols of p bits (the codec's have NBF_PLANES).
 * Fills in *design, or names the option and the cause. */
bool nbf_design_options_read(const nbf_design_options *options, unsigned p, nbf_design *design,
                             nbf_problem *problem);

/* For a use that cannot puncture: refuses a --code-rate above the mother code's. */
bool nbf_check_extending_rate(const nbf_design *design, nbf_problem *problem);

static inline double nbf_real(int64_t billionths)
{
    return (double)billionths / (double)NBF_ONE;
}

#endif
