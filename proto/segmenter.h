/* Cuts a pipe into the coded segments of docs/protocol.md. One thread at a time. */
#ifndef NBF_PROTO_SEGMENTER_H
#define NBF_PROTO_SEGMENTER_H

#include "proto/coder.h"
#include "proto/sender.h"

/* The chance that any of this many segments fails is below one in a million. */
#define NBF_PROMISED_SEGMENTS (UINT32_C(1) << 20)

/* What a segment that is not full is spread over. */
#define NBF_SHORT_SEGMENT_TIME (250 * NBF_MILLISECOND)

typedef struct {
    uint32_t packet_size;
    nbfec_profile profile;
    double max_loss;
    uint64_t rate;   /* bits a second; 0 is unpaced */
    uint64_t memory; /* for the segmenter and two segments */
} nbf_segmenter_options;

typedef struct {
    nbf_segmenter_options options;
    uint8_t *contents; /* the caller puts up to limit bytes here, and counts them in size */
    size_t size, limit;
    size_t capacity; /* the largest limit */
    uint64_t offset;
    nbf_coder coder;
} nbf_segmenter;

/* The least options.memory that is kept to. */
uint64_t nbf_segmenter_least_memory(const nbf_segmenter_options *options);

/* Returns false if memory runs out. Close it either way. */
bool nbf_segmenter_open(nbf_segmenter *segmenter, const nbf_segmenter_options *options);
void nbf_segmenter_close(nbf_segmenter *segmenter);

/* Makes the contents into a segment, and empties them. segment is all zeros or an earlier one,
 * whose memory is used again; the caller frees stripe.packets. Returns 0 or an nbfec_error. */
int nbf_segmenter_cut(nbf_segmenter *segmenter, bool last, nbf_segment *segment);

#endif
