/* Rebuilds the missing datagrams of a stream's block. One thread at a time. */
#ifndef NBF_PROTO_STREAM_REBUILD_H
#define NBF_PROTO_STREAM_REBUILD_H

#include "proto/stream/held.h"

/* datagrams has k entries, NULL where one is missing, and repair holds packets of one size. If
 * those suffice, and the heap does, this fills the gaps and returns true. The caller then holds
 * the new datagrams. Packets that were false may leave gaps even so. */
bool nbf_rebuild(nbf_heap *heap, nbf_held **datagrams, uint32_t k, const nbf_queue *repair);

#endif
