/* Sends a block through a channel with the real encoder and decoder, and checks its bytes.
 * One thread at a time. */
#ifndef NBF_ANALYSIS_TRIAL_H
#define NBF_ANALYSIS_TRIAL_H

#include <nbfec/nbfec.h>

#include "lib/analysis/channel.h"

typedef struct {
    nbfec_encoder *encoder;
    nbfec_decoder *decoder;
    uint8_t *block;
    uint8_t *rebuilt;
    size_t size;
} nbf_trial;

typedef struct {
    uint32_t sent;
    uint32_t received;
    bool complete;
    bool wrong; /* complete, but with other bytes than were sent: a defect of the codec */
} nbf_trial_result;

/* Returns 0 or an nbfec_error. Free the trial either way. The code must outlive it. */
int nbf_trial_init(nbf_trial *trial, const nbfec_code *code, uint32_t source_packets);
void nbf_trial_free(nbf_trial *trial);

/* Sends ids from first_id on until the block is complete, but no more than most_sent.
 * Returns 0 or an nbfec_error. */
int nbf_trial_run(nbf_trial *trial, nbf_channel *channel, uint32_t first_id, uint32_t most_sent,
                  nbf_trial_result *result);

/* How many source packets the last run left undetermined, or an nbfec_error. */
int nbf_trial_count_erased(nbf_trial *trial);

#endif
