#include "lib/analysis/channel.h"

/* 53 bits convert to a double exactly, so no platform rounds differently. */
static bool happens(nbf_random *random, double chance)
{
    return (double)(nbf_random_next(random) >> 11) * 0x1p-53 < chance;
}

void nbf_channel_init(nbf_channel *channel, const nbf_channel_model *model, uint64_t seed)
{
    *channel = (nbf_channel){.model = *model, .random = {seed}};
}

bool nbf_channel_loses(nbf_channel *channel)
{
    return happens(&channel->random, channel->model.loss);
}
