/* Makes the packets of a block. It keeps its code and encoder while the layout stays the same.
 * One thread at a time. */
#ifndef NBF_PROTO_CODER_H
#define NBF_PROTO_CODER_H

#include "proto/layout.h"

/* Start from {0}. */
typedef struct {
    nbf_layout layout;
    nbfec_code *code;
    nbfec_encoder *encoder;
} nbf_coder;

/* Writes the block's packets of these rows, back to back. Returns 0 or an nbfec_error. */
int nbf_coder_emit(nbf_coder *coder, const nbf_layout *layout, const uint8_t *block,
                   uint64_t first_row, uint32_t rows, uint8_t *packets);
void nbf_coder_close(nbf_coder *coder);

/* An upper bound on the memory that a coder takes. */
uint64_t nbf_coder_memory(const nbf_layout *layout);

#endif
