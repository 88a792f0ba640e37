/* The packet order: what the packet with a given id is. */
#ifndef NBF_ORDER_H
#define NBF_ORDER_H

#include "lib/code/code.h"

/* One extended bit of one symbol. */
typedef struct {
    uint32_t symbol;
    uint32_t bit;
} nbf_term;

/* A packet is the XOR of its terms. In the laps it has one. In the tail it has
 * two or three, of different symbols, and the last is of a hidden symbol. */
typedef struct {
    uint32_t count;
    nbf_term terms[3];
} nbf_recipe;

nbf_recipe nbf_order_recipe(const nbfec_code *code, uint32_t id);

/* The position of source packet id. The spare planes follow on from K. */
static inline uint32_t nbf_source_position(const nbfec_code *code, uint32_t id)
{
    uint32_t k = code->source_symbols;
    uint32_t plane = (uint32_t)(id >= k) + (id >= 2 * k) + (id >= 3 * k);
    uint32_t symbol = id - plane * k + code->order.plane_shift[plane];
    return NBF_PLANES * (symbol >= k ? symbol - k : symbol) + plane;
}

/* Points planes[] at the source packets of a block. One that the block's end
 * cuts short is at `partial`; those beyond, and spare planes, are at `zero`. */
void nbf_order_place_source(const nbfec_code *code, const uint8_t **planes, const uint8_t *block,
                            size_t size, size_t packet_size, const uint8_t *partial,
                            const uint8_t *zero);

/* The most planes that a recipe adds up. */
#define NBF_RECIPE_PLANES 12

/* Lists the positions of a recipe's planes, and returns how many there are. */
size_t nbf_recipe_positions(const nbf_recipe *recipe, uint32_t positions[NBF_RECIPE_PLANES]);

/* A packet of a small block, as factors on the source packets. */
void nbf_small_block_row(const nbfec_code *code, const nbf_recipe *recipe,
                         uint8_t row[NBF_SMALL_BLOCK]);

#endif
