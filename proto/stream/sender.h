/* What tests need of a stream's sender, beyond its public calls. */
#ifndef NBF_PROTO_STREAM_SENDER_H
#define NBF_PROTO_STREAM_SENDER_H

#include <nbfec/stream.h>

/* Puts a new sender where it would be after a long run. */
void nbf_stream_sender_skip(nbfec_stream_sender *sender, uint32_t number, uint64_t sequence);

#endif
