/* What the analysis asks of a decoder, beyond its public calls. */
#ifndef NBF_DECODER_H
#define NBF_DECODER_H

#include <nbfec/nbfec.h>

/* 1 if the packets so far determine source packet id, by this decoder's method, even though
 * they may not determine the block; else 0, or an error. Decoding may go on afterwards. Time and
 * memory grow with the square of the packets that the block lacks, or faster. */
int nbf_decoder_determines(nbfec_decoder *decoder, uint32_t id);

#endif
