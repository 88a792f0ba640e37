#include "daemon/relaying/options.h"

#include <string.h>

enum {
    USUAL_QUEUE = 1000,
    LONGEST_QUEUE = 1000000
};

bool nbf_parse_queue(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, 1, LONGEST_QUEUE, value, problem);
}

bool nbf_parse_outage(const char *text, void *value, nbf_problem *problem)
{
    nbf_outage *outage = value;
    if (outage->length)
        return nbf_problem_set(problem, "give it once; START,LENGTH,EVERY repeats an outage");
    uint64_t *times[] = {&outage->start, &outage->length, &outage->every};
    size_t count = 0;
    for (const char *at = text; at; count++) {
        nbf_phrase time = {{0}};
        at += strspn(at, " ");
        size_t length = strcspn(at, ",");
        if (count == 3 || length >= sizeof time.text || (count == 0 && !at[length]))
            return nbf_problem_set(problem,
                                   "'%s' is not START,LENGTH[,EVERY], such as 5s,500ms,10s", text);
        memcpy(time.text, at, length);
        if (!nbf_parse_time(time.text, times[count], problem))
            return false;
        at = at[length] ? at + length + 1 : NULL;
    }
    if (!outage->length)
        return nbf_problem_set(problem, "'%s' has a LENGTH of 0", text);
    return count < 3 || outage->every > outage->length ||
           nbf_problem_set(problem, "'%s' would never end: EVERY must be more than LENGTH", text);
}

bool nbf_direction_options_read(const nbf_direction_options *options, nbf_impairment_model *model,
                                nbf_problem *problem)
{
    *model = options->model;
    if (model->queue && !model->rate)
        return nbf_problem_set(problem, "--queue needs --rate");
    if (!model->queue)
        model->queue = USUAL_QUEUE;
    return nbf_channel_options_read(&options->channel,
                                    options->loss.given ? &options->loss.share : NULL,
                                    &model->channel, problem);
}

bool nbf_direction_options_impair(const nbf_direction_options *options)
{
    const nbf_channel_options *channel = &options->channel;
    const nbf_impairment_model *model = &options->model;
    return options->loss.given || channel->gemodel || channel->trace || channel->period ||
           model->outage.length || model->delay || model->jitter || model->duplicate > 0 ||
           model->corrupt > 0 || model->reorder > 0 || model->rate;
}
