/* The options that impair one direction of a link. Any thread. */
#ifndef NBF_DAEMON_RELAYING_OPTIONS_H
#define NBF_DAEMON_RELAYING_OPTIONS_H

#include "daemon/options/channel.h"

nbf_value_parser nbf_parse_outage; /* nbf_outage */
nbf_value_parser nbf_parse_queue;  /* uint32_t */

/* Zero impairs nothing. */
typedef struct {
    nbf_optional_share loss;
    nbf_channel_options channel;
    nbf_impairment_model model; /* but for what the two above decide */
    const char *record;         /* a path */
} nbf_direction_options;

/* Rows of a command's table, as NBF_CHANNEL_ROWS makes them, for an nbf_direction_options. */
/* clang-format off */
#define NBF_DIRECTION_ROWS(ROW, at)                                                                \
    ROW("loss", "SHARE", nbf_parse_optional_share, (at) + offsetof(nbf_direction_options, loss),   \
        "the chance that a datagram is dropped"),                                                  \
    NBF_CHANNEL_ROWS(ROW, (at) + offsetof(nbf_direction_options, channel)),                        \
    ROW("outage", "TIMES", nbf_parse_outage,                                                       \
        (at) + offsetof(nbf_direction_options, model.outage),                                      \
        "drop all for a while: START,LENGTH[,EVERY], from the first datagram"),                    \
    ROW("delay", "TIME", nbf_parse_time, (at) + offsetof(nbf_direction_options, model.delay),      \
        "hold each datagram this long"),                                                           \
    ROW("jitter", "TIME", nbf_parse_time, (at) + offsetof(nbf_direction_options, model.jitter),    \
        "vary the delay evenly by up to this much, either way"),                                   \
    ROW("reorder", "SHARE", nbf_parse_share,                                                       \
        (at) + offsetof(nbf_direction_options, model.reorder),                                     \
        "the chance that a datagram skips --delay; with none, is 25ms late"),                      \
    ROW("duplicate", "SHARE", nbf_parse_share,                                                     \
        (at) + offsetof(nbf_direction_options, model.duplicate),                                   \
        "the chance that a datagram arrives twice"),                                               \
    ROW("corrupt", "SHARE", nbf_parse_share,                                                       \
        (at) + offsetof(nbf_direction_options, model.corrupt),                                     \
        "the chance that one bit of a datagram is flipped"),                                       \
    ROW("rate", "RATE", nbf_parse_rate, (at) + offsetof(nbf_direction_options, model.rate),        \
        "bits a second, IP headers included, such as 10M"),                                        \
    ROW("queue", "N", nbf_parse_queue, (at) + offsetof(nbf_direction_options, model.queue),        \
        "datagrams that may wait for that rate (default: 1000)"),                                  \
    ROW("record", "FILE", nbf_parse_text, (at) + offsetof(nbf_direction_options, record),          \
        "write each datagram's fate, as CSV that --trace replays")
/* clang-format on */

/* Checks the options against each other. Fills in the model, without a trace, or names the cause,
 * which is wrong usage. */
bool nbf_direction_options_read(const nbf_direction_options *options, nbf_impairment_model *model,
                                nbf_problem *problem);

/* Of options that have passed that check. */
bool nbf_direction_options_impair(const nbf_direction_options *options);

#endif
