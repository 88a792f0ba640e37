/* Keeps a sender supplied with the segments of a pipe: while one is sent, a worker reads the next
 * from standard input, and codes it. The loop's thread only. */
#ifndef NBF_DAEMON_SENDING_INPUT_H
#define NBF_DAEMON_SENDING_INPUT_H

#include "daemon/loop/loop.h"
#include "proto/segmenter.h"

typedef struct nbf_input nbf_input;

/* How many bytes standard input has left, or 0 if it does not tell. Returns false if it cannot be
 * read. Call this before opening any descriptor, which could take the place of a closed one. */
bool nbf_input_check(uint64_t *size, nbf_problem *problem);

/* ready is called whenever a segment has been coded. Returns NULL after failing the loop. */
nbf_input *nbf_input_new(nbf_loop *loop, const nbf_segmenter_options *options,
                         void (*ready)(void *context), void *context);

/* Only once the loop has run. Accepts NULL. */
void nbf_input_free(nbf_input *input);

/* Begins the next segment in a sender that wants one, and lends it until the next is begun.
 * Returns NULL if none is ready. */
const nbf_segment *nbf_input_supply(nbf_input *input, nbf_sender *sender, uint64_t now);

/* The most bytes of the pipe that a segment holds. */
uint64_t nbf_input_capacity(const nbf_input *input);

/* The SHA-256 of all the input, once its last segment has been supplied. */
const uint8_t *nbf_input_digest(const nbf_input *input);

#endif
