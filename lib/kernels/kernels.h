/* The loops that touch payloads, as one table for each instruction set.
 *
 * Every kernel works on a strip: `width` bytes, at the same place in each
 * packet. width is at least the table's vector_size. Unless a kernel says
 * otherwise it touches exactly those bytes, at any alignment. */
#ifndef NBF_KERNELS_H
#define NBF_KERNELS_H

#include <nbfec/nbfec.h>
#include <stdbool.h>

/* The most planes that a precode makes: 16 hidden symbols and 3 spare planes. */
#define NBF_MAX_PRECODE_PLANES 67

/* How many rows `combine` takes from at once. */
#define NBF_PANEL 32

/* Numbered strips of working memory. base and stride are multiples of 64, and
 * kernels may overwrite a slot past width, up to the next multiple. */
typedef struct {
    uint8_t *base;
    size_t stride;
    size_t width;
} nbf_slots;

static inline uint8_t *nbf_slot(const nbf_slots *slots, size_t index)
{
    return slots->base + index * slots->stride;
}

/* A place where a walk along the accumulator chain writes its four planes. */
typedef struct {
    uint32_t end;    /* after this many steps */
    uint32_t slot;   /* the first of four */
    uint32_t symbol; /* the parity symbol that the accumulator should now equal */
} nbf_stop;

typedef struct {
    const uint8_t *const *planes; /* four for each symbol */
    size_t offset;                /* of the strip in them */
    const uint16_t *steps;        /* symbols: accumulator = α · accumulator + symbol */
    const nbf_stop *stops;
    size_t stop_count;
    /* Write the accumulator's difference from each stop's symbol, and go on from that symbol. */
    bool syndromes;
} nbf_chain_job;

/* For each plane in turn: y = 2y + plane, and y is added to the plane's target.
 * The last y, times each target's factor, is added to all. */
typedef struct {
    const uint8_t *const *planes;
    size_t offset;
    size_t plane_count;
    const uint8_t *targets;
    const uint8_t *factors;
    size_t target_count;
} nbf_precode_job;

/* out[r] = start[r] + Σ factors[r][c] · in[c] over F256. An out may be its own
 * start, or the only in, when width is a multiple of 64. */
typedef struct {
    uint8_t *const *out;
    const uint8_t *const *start; /* NULL for zeros */
    size_t rows;
    const uint8_t *const *in;
    size_t columns;
    const uint8_t *factors;
    size_t factor_stride;
} nbf_product;

/* A program is a list of rows, each of which sets a slot to the XOR of others:
 * the target, a word of three counts, then that many slots. The first pass
 * reads the first two groups of slots; the second pass reads the last two. */
typedef enum {
    NBF_FIRST_PASS,
    NBF_SECOND_PASS,
} nbf_pass;

#define NBF_ROW_HEADER 2

static inline uint32_t nbf_row_counts(uint32_t first_only, uint32_t both, uint32_t second_only)
{
    return first_only | second_only << 3 | both << 8;
}

typedef struct nbf_kernels {
    const char *name;
    size_t vector_size;
    const struct nbf_kernels *narrower; /* for widths below vector_size */

    /* out = the XOR of count sources, of which out may be one. */
    void (*sum)(uint8_t *out, const uint8_t *const *sources, size_t count, size_t width);
    /* These two write exactly width bytes of each slot, which needs no alignment. */
    void (*chain)(const nbf_chain_job *job, const nbf_slots *out);
    void (*precode)(const nbf_precode_job *job, const nbf_slots *out);
    void (*multiply)(const nbf_product *product, size_t width);
    void (*run)(const nbf_slots *slots, const uint32_t *program, const uint32_t *end,
                nbf_pass pass);
    /* The method of four Russians: slot rows[r] gains the old values of those of
     * the 1 to NBF_PANEL slots in[] that masks[r] selects. */
    void (*combine)(const nbf_slots *slots, const uint32_t *in, size_t in_count,
                    const uint32_t *rows, const uint32_t *masks, size_t row_count);
} nbf_kernels;

extern const nbf_kernels nbf_kernels_byte, nbf_kernels_portable, nbf_kernels_ssse3,
    nbf_kernels_avx2, nbf_kernels_avx512, nbf_kernels_gfni, nbf_kernels_neon;

/* NULL if this CPU or this build lacks them. */
const nbf_kernels *nbf_kernels_select(nbfec_kernels wanted);

/* The widest kernels, from these down, that can work on packets of this size. */
const nbf_kernels *nbf_kernels_for_size(const nbf_kernels *kernels, size_t packet_size);

/* The width of the strip at `offset`, where a packet is cut into strips of
 * about `target` bytes, a multiple of 64. It is at most target + 63. */
static inline size_t nbf_strip_width(size_t packet_size, size_t offset, size_t target)
{
    return packet_size - offset < target + 64 ? packet_size - offset : target;
}

#endif
