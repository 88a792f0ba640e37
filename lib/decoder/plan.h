/* A plan to rebuild a block, made from the packets' ids alone.
 *
 * Peeling writes every missing bit in terms of the inactive bits, or columns.
 * The residual binary checks fix most columns in terms of the rest, the free
 * ones. Equations over F256 fix those: first the precode's, and, while the rank
 * is short, one for each packet that comes late.
 *
 * The plan of an iterative decoder is its peeling alone. */
#ifndef NBF_PLAN_H
#define NBF_PLAN_H

#include "lib/decoder/binary_system.h"
#include "lib/decoder/f256_system.h"
#include "lib/decoder/peel.h"

/* An item with this bit is a position in the reference word; without, a slot. */
#define NBF_REFERENCE_ITEM 0x80000000U

/* An equation over F256 says that these add up to zero: */
typedef struct {
    const uint8_t *packet; /* unless NULL */
    uint32_t first_item;
    uint32_t item_count;
    /* and output `precode_plane` of the precode, unless that is NBF_NO_PLANE. */
    uint32_t precode_plane;
} nbf_equation;

#define NBF_NO_PLANE UINT32_MAX

typedef struct {
    nbf_graph graph;
    nbf_peeling peeling;
    nbf_binary_system binary;
    nbf_f256_system field;   /* its unknowns are the free columns */
    uint32_t solved_symbols; /* the source symbols, from the first, that iterating has solved */

    /* The equations that raised the rank, and their factors on the pivot columns. */
    nbf_equation *equations;
    uint8_t *weights;
    uint32_t *items;
    uint32_t item_count;

    /* Which free columns each pivot row has: as bytes, and as masks by panel. */
    uint8_t *free_bytes;
    const uint8_t **free_rows;
    uint32_t *free_masks;

    /* While planning, each slot as a row of bits on the columns. Then, payloads. */
    uint8_t *memory;
    nbf_slots bits;

    uint8_t *precode_rows;    /* working space for the precode's factors on the columns, */
    uint8_t *expanded;        /* for rows of bits as bytes, */
    const uint8_t **pointers; /* and for lists of pointers */
    uint8_t **outputs;
    uint32_t *indices;
} nbf_plan;

/* Plans from all that has been received. Returns 0 or an error, and then there is no plan. */
int nbf_plan_make(nbf_plan *plan, const nbf_received *received);

/* Adds a late packet. Returns 1 if it raised the rank, 0 if not, or NBFEC_ERROR_MEMORY. */
int nbf_plan_add(nbf_plan *plan, const nbf_received *received, const nbf_held_packet *held);

/* Call after making or adding. Returns false, and may be called again, if memory is short. */
bool nbf_plan_settle(nbf_plan *plan, const nbf_received *received);

/* The fewest further packets that could complete a settled plan. */
static inline uint32_t nbf_plan_lacks(const nbf_plan *plan, const nbfec_code *code)
{
    return code->iterative ? plan->solved_symbols < code->source_symbols
                           : nbf_f256_system_lacks(&plan->field);
}

/* Once nothing lacks, rebuilds the missing source packets. Returns false, and may be
 * called again, if memory is short. */
bool nbf_plan_execute(nbf_plan *plan, nbf_received *received);

#endif
