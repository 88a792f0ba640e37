#include "proto/segmenter.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

#include "proto/bundle.h"
#include "proto/bytes.h"
#include "proto/redundancy.h"

/* A long segment needs less repair and survives a longer outage, but a receiver writes none of
 * it until it has all of it. */
#define LARGEST_SIZE (16 * NBF_MEBIBYTE)
#define FIRST_SIZE (2 * NBF_MEBIBYTE) /* quick to read and code, so that sending starts soon */
enum {
    LONGEST_SECONDS = 2,
    SMALLEST_SIZE = 256 * 1024,
    TRAILER_SIZE = NBF_SEGMENT_LIST_SIZE + NBF_FOOTER_SIZE
};

/* Every size of a segment has a layout. Returns the rows to send of it. */
static uint32_t lay_out(const nbf_segmenter_options *options, uint64_t size, nbf_layout *layout)
{
    nbf_layout_choose(layout, size, options->packet_size, options->profile);
    return nbf_rows_to_send(layout, NBF_PROMISED_SEGMENTS, options->max_loss);
}

static uint64_t coded_size(const nbf_layout *layout, uint32_t rows)
{
    return (uint64_t)rows * layout->blocks * layout->packet_size;
}

static uint64_t memory_for(const nbf_segmenter_options *options, uint64_t size)
{
    nbf_layout layout, largest_block;
    uint32_t rows = lay_out(options, size, &layout);
    /* A shorter segment may have fewer blocks, each up to twice as large. */
    largest_block = layout;
    largest_block.source_packets +=
        layout.source_packets / (uint32_t)nbf_most(layout.blocks - 1, 1);
    return size + 2 * coded_size(&layout, rows) + nbf_coder_memory(&largest_block);
}

static bool is_too_large(const nbf_segmenter_options *options, uint64_t size)
{
    nbf_layout layout;
    uint32_t rows = lay_out(options, size, &layout);
    return memory_for(options, size) > options->memory ||
           (options->rate && 8 * coded_size(&layout, rows) > LONGEST_SECONDS * options->rate);
}

uint64_t nbf_segmenter_least_memory(const nbf_segmenter_options *options)
{
    return memory_for(options, SMALLEST_SIZE);
}

bool nbf_segmenter_open(nbf_segmenter *segmenter, const nbf_segmenter_options *options)
{
    size_t size = LARGEST_SIZE;
    while (size > SMALLEST_SIZE && is_too_large(options, size))
        size /= 2;
    nbf_layout layout;
    lay_out(options, size, &layout);
    /* Padding is less than a packet for each block. */
    size_t padding = (size_t)layout.blocks * options->packet_size;
    *segmenter = (nbf_segmenter){
        .options = *options,
        .contents = malloc(size + padding),
        .limit = (size_t)nbf_least(size, FIRST_SIZE) - TRAILER_SIZE,
        .capacity = size - TRAILER_SIZE,
    };
    return segmenter->contents != NULL;
}

void nbf_segmenter_close(nbf_segmenter *segmenter)
{
    nbf_coder_close(&segmenter->coder);
    free(segmenter->contents);
}

/* Turns the contents into a bundle, in place. */
static bool seal(nbf_segmenter *segmenter, const nbf_segment *segment)
{
    nbf_footer footer = {
        .contents_size = segment->size, .list_size = NBF_SEGMENT_LIST_SIZE, .more = !segment->last};
    uint8_t *padding = segmenter->contents + segment->size;
    uint8_t *trailer = segmenter->contents + nbf_layout_size(&segment->layout) - TRAILER_SIZE;
    memset(padding, 0, (size_t)(trailer - padding));
    nbf_put(trailer, NBF_SEGMENT_LIST_SIZE, segment->offset);
    return EVP_Digest(segmenter->contents, segmenter->size, footer.digest, NULL, EVP_sha256(),
                      NULL) &&
           nbf_trailer_seal(trailer, &footer);
}

int nbf_segmenter_cut(nbf_segmenter *segmenter, bool last, nbf_segment *segment)
{
    nbf_layout layout;
    uint32_t rows = lay_out(&segmenter->options, segmenter->size + TRAILER_SIZE, &layout);
    uint8_t *packets = realloc(segment->stripe.packets, (size_t)coded_size(&layout, rows));
    if (!packets)
        return NBFEC_ERROR_MEMORY;
    bool spread = segmenter->size < segmenter->capacity && rows > layout.source_packets;
    *segment = (nbf_segment){
        .layout = layout,
        .stripe = {.rows = rows, .packets = packets},
        .offset = segmenter->offset,
        .size = segmenter->size,
        .least_time = spread ? NBF_SHORT_SEGMENT_TIME : 0,
        .last = last,
    };
    int result = seal(segmenter, segment) ? 0 : NBFEC_ERROR_MEMORY;
    for (size_t block = 0; block < layout.blocks && result >= 0; block++)
        result = nbf_coder_emit(&segmenter->coder, &layout,
                                segmenter->contents + block * nbf_layout_block_size(&layout), 0,
                                rows, packets + block * rows * layout.packet_size);
    segmenter->offset += segmenter->size;
    segmenter->size = 0;
    segmenter->limit = segmenter->capacity;
    return result;
}
