/* Sizes the paper profile's mother code, and runs the stages of its construction. */
#include "lib/code/paper/mother.h"

#include "lib/support/bits.h"

/* Growing the edges costs the square of this. */
#define MAX_SYMBOLS 8192
#define MAX_EDGES 65536

int nbf_paper_build(nbfec_code *code, const nbfec_design *given)
{
    nbf_design design;
    int error = nbf_design_read(&design, given);
    if (error)
        return error;
    int64_t checks = nbf_list_integral(&design.rho);
    int64_t symbols = nbf_list_integral(&design.lambda);
    int64_t source = symbols - checks;
    code->parity_symbols =
        (uint32_t)NBF_MAX((code->source_symbols * checks + source / 2) / source, 1);
    if (nbf_sent_symbols(code) > MAX_SYMBOLS ||
        nbf_sent_symbols(code) * NBF_ONE / symbols > MAX_EDGES)
        return NBFEC_ERROR_TOO_LARGE;

    nbf_pool scratch = {.allocator = code->pool.allocator};
    nbf_mother mother = {.scratch = &scratch,
                         .random = {(uint64_t)design.seed << 16 | code->source_packets},
                         .symbol_count = nbf_sent_symbols(code),
                         .check_count = code->parity_symbols};
    error = nbf_peg_grow(&mother, &design);
    if (!error)
        error = nbf_make_systematic(&mother, code);
    if (!error)
        error = nbf_list_packets(&mother, &design, code);
    nbf_pool_free(&scratch);
    return error;
}
