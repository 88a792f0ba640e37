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

/* Gilbert's chain: all is lost in the bad state, and nothing in the good one. */
static bool loses_in_bursts(nbf_channel *channel)
{
    const nbf_channel_model *model = &channel->model;
    bool lost = channel->in_burst;
    double recovery = 1 / model->burst;
    double change = lost ? recovery : model->loss * recovery / (1 - model->loss);
    channel->in_burst ^= happens(&channel->random, change);
    return lost;
}

bool nbf_channel_loses(nbf_channel *channel)
{
    const nbf_channel_model *model = &channel->model;
    bool lost =
        model->burst > 0 ? loses_in_bursts(channel) : happens(&channel->random, model->loss);
    channel->count++;
    return lost || (model->period > 0 && channel->count % model->period == 0);
}
