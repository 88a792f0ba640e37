/* A buddy allocator over one region, so that a stream of any mix of sizes has a fixed bound and
 * never goes back to the system. Freed memory is reused first. One thread at a time. */
#ifndef NBF_PROTO_STREAM_HEAP_H
#define NBF_PROTO_STREAM_HEAP_H

#include <nbfec/stream.h>

#define NBF_HEAP_ORDERS 31

typedef struct {
    nbfec_allocator source;
    uint8_t *base;
    size_t size, used; /* the caller may read these two */
    struct nbf_heap_chunk *free[NBF_HEAP_ORDERS];
} nbf_heap;

/* Checks the options, which may be NULL, and makes a zeroed object whose first member is its own
 * heap. Returns 0 or an nbfec_error. */
int nbf_heap_new_owner(void **owner, size_t size, const nbfec_stream_options *options);

/* Frees the owner, with all that was taken. */
void nbf_heap_free(nbf_heap *heap);

/* As malloc and free. */
void *nbf_heap_take(nbf_heap *heap, size_t size);
void nbf_heap_give(nbf_heap *heap, void *memory);

/* Builds a code that lives in the heap, as its encoders and decoders will. */
int nbf_heap_code(nbf_heap *heap, nbfec_code **code, uint32_t source_packets);

#endif
