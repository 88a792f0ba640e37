/* Rebuilds the missing datagrams of a stream's block. One thread at a time. */
#ifndef NBF_PROTO_STREAM_REBUILD_H
#define NBF_PROTO_STREAM_REBUILD_H

#include "proto/stream/held.h"

/* datagrams has k entries, NULL where one is missing, and repair holds packets of one size.
 * Returns the fewest further packets that could do, which is 1 if the heap is full. With 0, it has
 * filled the gaps with datagrams that the caller then holds, unless some packets were false. */
uint32_t nbf_rebuild(nbf_heap *heap, nbf_held **datagrams, uint32_t k, const nbf_queue *repair);

#endif
