#include "lib/analysis/channel.h"

/* 53 bits convert to a double exactly, so no platform rounds differently. */
bool nbf_happens(nbf_random *random, double chance)
{
    return (double)(nbf_random_next(random) >> 11) * 0x1p-53 < chance;
}

/* Bursts are Gilbert's chain: all is lost in the bad state, and nothing in the good one. */
static nbf_gemodel chain_of(const nbf_channel_model *model)
{
    if (model->burst <= 0)
        return model->gemodel;
    double recovery = 1 / model->burst;
    return (nbf_gemodel){model->loss * recovery / (1 - model->loss), recovery, 1, 0};
}

static double bad_share(const nbf_gemodel *chain)
{
    return chain->to_bad > 0 ? chain->to_bad / (chain->to_bad + chain->to_good) : 0;
}

static bool can_lose(const nbf_gemodel *chain)
{
    return chain->to_bad > 0 || chain->good_loss > 0;
}

void nbf_channel_init(nbf_channel *channel, const nbf_channel_model *model, uint64_t seed)
{
    *channel = (nbf_channel){.model = *model, .chain = chain_of(model), .random = {seed}};
}

void nbf_channel_settle(nbf_channel *channel)
{
    channel->bad = nbf_happens(&channel->random, bad_share(&channel->chain));
    channel->count = nbf_random_below(&channel->random, channel->model.period);
    channel->trace_position = nbf_random_below(&channel->random, channel->model.trace_length);
}

static bool chain_loses(nbf_channel *channel)
{
    const nbf_gemodel *chain = &channel->chain;
    double loss = channel->bad ? chain->bad_loss : chain->good_loss;
    /* What is certain takes no draw, so bursts and the same chain as a gemodel lose alike. */
    bool lost = loss >= 1 || (loss > 0 && nbf_happens(&channel->random, loss));
    channel->bad ^= nbf_happens(&channel->random, channel->bad ? chain->to_good : chain->to_bad);
    return lost;
}

static bool trace_loses(nbf_channel *channel)
{
    bool lost = channel->model.trace[channel->trace_position++];
    if (channel->trace_position == channel->model.trace_length)
        channel->trace_position = 0;
    return lost;
}

bool nbf_channel_loses(nbf_channel *channel)
{
    const nbf_channel_model *model = &channel->model;
    bool lost = model->trace                ? trace_loses(channel)
                : can_lose(&channel->chain) ? chain_loses(channel)
                                            : nbf_happens(&channel->random, model->loss);
    channel->count++;
    return lost || (model->period > 0 && channel->count % model->period == 0);
}

double nbf_channel_mean_loss(const nbf_channel_model *model)
{
    double loss = model->loss;
    const nbf_gemodel *chain = &model->gemodel;
    if (model->trace) {
        uint32_t lost = 0;
        for (uint32_t i = 0; i < model->trace_length; i++)
            lost += model->trace[i];
        loss = (double)lost / model->trace_length;
    } else if (can_lose(chain)) {
        loss = chain->good_loss + bad_share(chain) * (chain->bad_loss - chain->good_loss);
    }
    return model->period > 0 ? loss + (1 - loss) / model->period : loss;
}
