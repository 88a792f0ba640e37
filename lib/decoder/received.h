/* The packets that a decoder holds. Source packets lie in the caller's block,
 * the others in a slab. A packet that follows from others of its own symbol is
 * not kept. */
#ifndef NBF_RECEIVED_H
#define NBF_RECEIVED_H

#include "lib/code/order.h"
#include "lib/field/subspace.h"

/* The `rows` of a symbol whose four planes have all arrived. */
#define NBF_ALL_ROWS 0x8421U

typedef struct {
    uint8_t *packet;
    nbf_recipe recipe;
} nbf_held_packet;

typedef struct {
    nbf_pool *pool;
    const nbfec_code *code;
    const nbf_kernels *kernels; /* for payloads */
    size_t packet_size;
    uint8_t *block;
    size_t size;

    /* For each symbol that is not hidden: */
    nbf_lanes *unknown;
    uint16_t *rows; /* nibble p: the mask of the packet that stands for plane p, or 0 */

    /* By position. places[] is where each source plane belongs: in the block, at
     * `partial` or at `zero`. planes[] is the reference word; see below. */
    const uint8_t **places;
    const uint8_t **planes;
    uint8_t *zero;
    uint8_t *partial;

    nbf_held_packet *held; /* in order of arrival; source packets only while list_source is set */
    uint32_t held_count;
    bool list_source;
    uint32_t useful;       /* packets that were news to their symbol, and tail packets */
    uint32_t source_count; /* source packets in place */

    uint32_t *tail_ids; /* a hash set against duplicates; 0 is empty */
    uint32_t tail_id_mask;
    bool tail_ids_in_use;

    uint8_t **slab; /* packets; the first slab_used are taken */
    uint32_t slab_count;
    uint32_t slab_used;
} nbf_received;

static inline bool nbf_held_is_tail(const nbf_held_packet *held)
{
    return held->recipe.count > 1;
}

static inline bool nbf_received_has(const nbf_received *received, uint32_t position)
{
    return nbf_nibble(received->rows[position / NBF_PLANES], position % NBF_PLANES) != 0;
}

/* The most packets that may wait to be solved. */
static inline uint32_t nbf_received_limit(const nbf_received *received)
{
    return 2 * received->code->source_packets + 256;
}

bool nbf_received_init(nbf_received *received, nbf_pool *pool, const nbfec_code *code,
                       size_t packet_size);
void nbf_received_start(nbf_received *received, uint8_t *block, size_t size);

/* How many bytes of packet id are not padding. */
size_t nbf_received_length(const nbf_received *received, uint32_t id);

/* Returns false, and changes nothing, if memory is short. */
bool nbf_received_add(nbf_received *received, uint32_t id, const uint8_t *packet);

/* Forgets a held tail packet that turned out useless. The last held takes its index. */
void nbf_received_drop(nbf_received *received, uint32_t index);

/* Makes planes[] the reference word: a word, seldom a codeword, that agrees with every
 * extended bit received and is zero where it is free to be. The codeword differs from it
 * only where bits are missing, so solving for the difference never reads received packets.
 * This rewrites held packets and `rows`: nothing may be added afterwards. */
void nbf_received_make_reference(nbf_received *received);

/* Copies a rebuilt short last packet into the block. */
void nbf_received_finish(const nbf_received *received);

#endif
