#include "daemon/relaying/tally.h"

#include <inttypes.h>
#include <stdio.h>

#include "daemon/support/report.h"
#include "daemon/support/text.h"
#include "proto/numbers.h"

typedef struct {
    const char *field, *words;
    uint64_t value;
} figure;

enum {
    FIGURES = 11
};

typedef struct {
    figure all[FIGURES];
} figures;

static figures figures_of(const nbf_direction_tally *tally)
{
    const nbf_impairment_counts *model = &tally->model;
    return (figures){{
        {"lost", "lost by the model", model->verdicts[NBF_DROPPED_BY_CHANNEL]},
        {"outage", "lost in outages", model->verdicts[NBF_DROPPED_BY_OUTAGE]},
        {"queue_full", "lost at the full queue", model->verdicts[NBF_DROPPED_BY_QUEUE]},
        {"reordered", "reordered", model->reordered},
        {"duplicated", "duplicated", model->duplicated},
        {"corrupted", "corrupted", model->corrupted},
        {"held", "still held, and never sent", tally->held},
        {"overload", "more dropped by our own lack of --memory", tally->overload},
        {"turned_away", "more dropped by our own lack of room for clients", tally->turned_away},
        {"unsent", "more that the system refused to send", tally->unsent},
        {"overflow", "more dropped unread by our own socket", tally->overflow},
    }};
}

static uint64_t dropped(const nbf_direction_tally *tally)
{
    return tally->model.received - tally->model.verdicts[NBF_PASSED];
}

static double ratio(uint64_t part, uint64_t whole)
{
    return (double)part / (double)nbf_most(whole, 1);
}

static json_t *direction_fields(const nbf_direction_tally *tally)
{
    const nbf_impairment_counts *model = &tally->model;
    json_t *fields = json_pack(
        "{sI sI sf sI sf sI}", "received", NBF_COUNT(model->received), "forwarded",
        NBF_COUNT(tally->forwarded), "loss", ratio(dropped(tally), model->received), "bursts",
        NBF_COUNT(model->bursts), "mean_burst", ratio(dropped(tally), model->bursts),
        "longest_burst", NBF_COUNT(model->longest_burst));
    figures list = figures_of(tally);
    for (const figure *each = list.all; each < list.all + FIGURES; each++)
        json_object_set_new(fields, each->field, json_integer(NBF_COUNT(each->value)));
    return fields;
}

static json_t *all_fields(const nbf_link_tally *tally)
{
    json_t *fields = direction_fields(&tally->forward), *back = direction_fields(&tally->back);
    json_object_set_new(back, "foreign", json_integer(NBF_COUNT(tally->foreign)));
    json_object_set_new(fields, "clients", json_integer(NBF_COUNT(tally->clients)));
    json_object_set_new(fields, "return", back);
    return fields;
}

static nbf_phrase loss_text(const nbf_direction_tally *tally, const char *noun)
{
    nbf_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " of %" PRIu64 " %.12s (%.12s)",
             dropped(tally), tally->model.received, noun,
             nbf_share_text(dropped(tally), tally->model.received).text);
    return phrase;
}

void nbf_link_tally_progress(const nbf_link_tally *tally, uint64_t elapsed)
{
    char detail[2 * sizeof(nbf_phrase) + 32];
    bool replies = tally->back.model.received > 0;
    snprintf(detail, sizeof detail, "so far dropped %s%s%s",
             loss_text(&tally->forward, "datagrams").text, replies ? ", " : "",
             replies ? loss_text(&tally->back, "replies").text : "");
    nbf_report_progress(0, 0, elapsed, detail, all_fields(tally));
}

static void summarise(const nbf_direction_tally *tally, const char *noun)
{
    nbf_say("dropped %s, and forwarded %" PRIu64, loss_text(tally, noun).text, tally->forwarded);
    if (tally->model.bursts)
        nbf_say("  in bursts of %.2f on average, and %" PRIu64 " at most",
                ratio(dropped(tally), tally->model.bursts), tally->model.longest_burst);
    figures list = figures_of(tally);
    for (const figure *each = list.all; each < list.all + FIGURES; each++)
        if (each->value)
            nbf_say("  %" PRIu64 " %s", each->value, each->words);
}

void nbf_link_tally_summary(const nbf_link_tally *tally)
{
    summarise(&tally->forward, "datagrams");
    if (tally->back.model.received)
        summarise(&tally->back, "replies");
    if (tally->foreign)
        nbf_say("ignored %" PRIu64 " replies that came from elsewhere", tally->foreign);
    nbf_event("summary", "o", all_fields(tally));
}
