/* A code: which planes there are, and the equations that tie them together.
 * docs/code.md explains it. Nothing here changes once nbfec_code_new returns.
 *
 * Symbols are numbered source first, then parity, then hidden. Plane p of symbol
 * s has position 4s + p. */
#ifndef NBF_CODE_H
#define NBF_CODE_H

#include "lib/code/matrix.h"
#include "lib/field/f16.h"
#include "lib/field/random.h"
#include "lib/kernels/kernels.h"
#include "lib/support/pool.h"

/* Sets of labels on the hidden symbols are 16 nibbles of one word. */
#define NBF_MAX_HIDDEN_SYMBOLS 16U

/* The chain is this much longer than at rate 1/2, so that a run of bad luck does not carry a
 * short block past lap 0, where packets begin to depend on each other. */
#define NBF_EXTRA_PARITY 32U

/* A block of up to this many packets is small: each of its planes is written out
 * as one line of F256 factors on the source packets. */
#define NBF_SMALL_BLOCK 64U

/* An edge of a source symbol. */
typedef struct {
    uint16_t check;
    uint16_t phase; /* its step's number, modulo 15 */
} nbf_chain_edge;

/* The fountain profile's mother code. One accumulator takes each step's symbol by Horner's rule,
 * and parity symbol c is its value after ends[c] steps. */
typedef struct {
    uint16_t *steps;
    uint32_t *ends;
    uint32_t *first_edge;  /* of each source symbol, and one more */
    nbf_chain_edge *edges; /* a symbol's edges are in the chain's order */
    /* Nibble h of [c] is the sum of α^-step over hidden symbol h's steps up to check c. */
    uint64_t *hidden_sums;
} nbf_chain;

/* Makes the hidden planes, and after them the spare planes, which fill up the
 * source symbols where K is not a multiple of four. */
typedef struct {
    uint32_t plane_count;
    uint32_t spare_count;
    uint32_t spare_positions[NBF_PLANES - 1];
    uint8_t *targets; /* for each position of a source symbol */
    uint8_t factors[NBF_MAX_PRECODE_PLANES];
} nbf_precode;

typedef struct {
    uint32_t plane_shift[NBF_PLANES];
    uint16_t *parity_by_turn[2]; /* checks in the order that they are sent: even laps, odd laps */
    uint16_t *turn_by_parity;    /* in lap 0 */
} nbf_order;

/* The paper profile, which has neither chain nor precode. Its spare planes are zero. */
typedef struct {
    nbf_matrix checks; /* H */
    /* Gives the parity symbols from the source. Its targets count from the first of them, and
     * go on into `gap` symbols of working space. */
    nbf_matrix encoding;
    uint32_t gap;
    uint32_t *packets; /* by id: the symbol times 16, plus the extended bit */
    uint32_t packet_count;
    uint32_t length; /* of the extended codeword */
} nbf_paper;

struct nbfec_code {
    nbf_pool pool;
    const nbf_kernels *kernels;
    uint32_t max_inactive;
    bool iterative;
    uint64_t seed;

    uint32_t source_packets;
    uint32_t source_symbols;
    uint32_t parity_symbols;
    uint32_t hidden_symbols;

    nbf_chain chain;
    nbf_precode precode;
    nbf_order order;
    uint8_t (*generator)[NBF_SMALL_BLOCK]; /* by position; NULL unless the block is small */
    nbf_paper paper;
};

static inline bool nbf_has_chain(const nbfec_code *code)
{
    return code->chain.steps != NULL;
}

/* The symbols that are not hidden. */
static inline uint32_t nbf_sent_symbols(const nbfec_code *code)
{
    return code->source_symbols + code->parity_symbols;
}

static inline uint32_t nbf_all_planes(const nbfec_code *code)
{
    return NBF_PLANES * (nbf_sent_symbols(code) + code->hidden_symbols);
}

/* The position of the precode's output number `index`. */
static inline uint32_t nbf_precode_position(const nbfec_code *code, uint32_t index)
{
    uint32_t hidden_planes = NBF_PLANES * code->hidden_symbols;
    return index < hidden_planes ? NBF_PLANES * nbf_sent_symbols(code) + index
                                 : code->precode.spare_positions[index - hidden_planes];
}

/* Runs the precode on a strip of the source planes. Spare planes must read as zero. */
void nbf_precode_apply(const nbfec_code *code, const nbf_kernels *kernels,
                       const uint8_t *const *planes, size_t offset, const nbf_slots *out);

/* Builds the paper profile. Returns 0 or an error. */
int nbf_paper_build(nbfec_code *code, const nbfec_design *given);

/* The stages of the fountain profile's construction, in order. They return false if memory is
 * short. */
bool nbf_chain_build(nbfec_code *code, nbf_random *random);
bool nbf_order_build(nbfec_code *code);
bool nbf_precode_build(nbfec_code *code, nbf_random *random);

/* In a short code, one unlucky draw shows in the mean overhead. [K - 1] is the first variant of
 * the seed that has none, as `overhead --search` finds it. Longer codes take variant 0. */
#define NBF_LISTED_VARIANTS 512U
extern const uint8_t nbf_variants[NBF_LISTED_VARIANTS];

/* nbfec_code_new with any variant. */
int nbf_code_new_variant(nbfec_code **code, uint32_t source_packets,
                         const nbfec_code_options *options, uint32_t variant);

/* The checks that encoders and decoders share. They return 0 or an error. */
int nbf_check_packet_size(size_t packet_size);
int nbf_check_block(const nbfec_code *code, size_t packet_size, const void *block, size_t size);

#endif
