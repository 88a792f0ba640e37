#include "lib/analysis/trial.h"

#include <stdlib.h>
#include <string.h>

#include "lib/decoder/decoder.h"

/* One vector of the widest kernels: shorter packets would be no faster. */
#define PACKET_SIZE 64

int nbf_trial_init(nbf_trial *trial, const nbfec_code *code, uint32_t source_packets)
{
    size_t size = (size_t)source_packets * PACKET_SIZE;
    *trial = (nbf_trial){.block = malloc(2 * size), .size = size};
    if (!trial->block)
        return NBFEC_ERROR_MEMORY;
    trial->rebuilt = trial->block + size;
    nbf_random random = {source_packets};
    for (size_t i = 0; i < size; i++)
        trial->block[i] = (uint8_t)nbf_random_next(&random);

    int error = nbfec_encoder_new(&trial->encoder, code, PACKET_SIZE);
    if (!error)
        error = nbfec_decoder_new(&trial->decoder, code, PACKET_SIZE);
    return error ? error : nbfec_encoder_load(trial->encoder, trial->block, size);
}

void nbf_trial_free(nbf_trial *trial)
{
    nbfec_encoder_free(trial->encoder);
    nbfec_decoder_free(trial->decoder);
    free(trial->block);
}

int nbf_trial_run(nbf_trial *trial, nbf_channel *channel, uint32_t first_id, uint32_t most_sent,
                  nbf_trial_result *result)
{
    *result = (nbf_trial_result){0};
    memset(trial->rebuilt, 0, trial->size);
    int status = nbfec_decoder_start(trial->decoder, trial->rebuilt, trial->size);
    for (; status == NBFEC_NEED_MORE && result->sent < most_sent; result->sent++) {
        if (nbf_channel_loses(channel))
            continue;
        uint8_t packet[PACKET_SIZE];
        uint32_t id = first_id + result->sent;
        status = nbfec_encoder_emit(trial->encoder, id, 1, packet);
        if (status == 0)
            status = nbfec_decoder_add(trial->decoder, id, packet, sizeof packet);
        result->received++;
    }
    result->complete = status == NBFEC_DONE;
    result->wrong = result->complete && memcmp(trial->block, trial->rebuilt, trial->size) != 0;
    return status < 0 ? status : 0;
}

int nbf_trial_count_erased(nbf_trial *trial)
{
    int erased = 0;
    for (uint32_t id = 0; id < trial->size / PACKET_SIZE; id++) {
        int determined = nbf_decoder_determines(trial->decoder, id);
        if (determined < 0)
            return determined;
        erased += !determined;
    }
    return erased;
}
