/* The options that describe a lossy channel, for every command that takes them. Any thread. */
#ifndef NBF_DAEMON_OPTIONS_CHANNEL_H
#define NBF_DAEMON_OPTIONS_CHANNEL_H

#include "daemon/options/values.h"
#include "lib/analysis/channel.h"
#include "lib/analysis/fates.h"

nbf_value_parser nbf_parse_burst;        /* double */
nbf_value_parser nbf_parse_period;       /* uint32_t */
nbf_value_parser nbf_parse_gemodel;      /* const char *, borrowed */
nbf_value_parser nbf_parse_trace_values; /* nbf_trace_meaning */
nbf_value_parser nbf_parse_trace_wrap;   /* uint64_t */

/* Zero loses nothing. */
typedef struct {
    double burst;
    uint32_t period;
    const char *gemodel;
    const char *trace; /* a path */
    nbf_trace_format format;
} nbf_channel_options;

/* Rows of a command's table. `at` is the offset of an nbf_channel_options in its settings. The
 * command has its own row for --loss, which may be one share or several. */
#define NBF_CHANNEL_ARGUMENTS(at) NBF_CHANNEL_ROWS(NBF_PLAIN_ROW, at)

/* The same, with each row made by a macro like NBF_PLAIN_ROW. */
/* clang-format off */
#define NBF_PLAIN_ROW(name, value, parse, offset, help) {"--" name, value, parse, offset, NULL, help}
#define NBF_CHANNEL_ROWS(ROW, at)                                                                  \
    ROW("burst", "N", nbf_parse_burst, (at) + offsetof(nbf_channel_options, burst),                \
        "that loss comes in bursts of this mean length"),                                          \
    ROW("gemodel", "LIST", nbf_parse_gemodel, (at) + offsetof(nbf_channel_options, gemodel),       \
        "instead, Gilbert-Elliott loss with netem's p[,r[,1-h[,1-k]]], such as 1%,25%"),           \
    ROW("trace", "FILE", nbf_parse_text, (at) + offsetof(nbf_channel_options, trace),              \
        "instead, replay recorded loss: 0 and 1, or received sequence numbers"),                   \
    ROW("trace-values", "KIND", nbf_parse_trace_values,                                            \
        (at) + offsetof(nbf_channel_options, format.meaning),                                      \
        "1=lost, 0=lost or sequence, unless the trace's header tells"),                            \
    ROW("trace-column", "NAME", nbf_parse_text,                                                    \
        (at) + offsetof(nbf_channel_options, format.column),                                       \
        "which column: its name, its number from 1, or all"),                                      \
    ROW("trace-wrap", "N", nbf_parse_trace_wrap,                                                   \
        (at) + offsetof(nbf_channel_options, format.wrap),                                         \
        "sequence numbers return to 0 at N (default: 2^16 or 2^32)"),                              \
    ROW("period", "N", nbf_parse_period, (at) + offsetof(nbf_channel_options, period),             \
        "every Nth packet is lost too")
/* clang-format on */

/* Checks the options against each other and against --loss, which is NULL unless given. Fills in
 * all of the model but its trace, or names the cause, which is wrong usage. */
bool nbf_channel_options_read(const nbf_channel_options *options, const double *loss,
                              nbf_channel_model *model, nbf_problem *problem);

/* Reads the trace, if the options name one. It blocks. The caller frees trace->lost. */
bool nbf_channel_options_load(const nbf_channel_options *options, nbf_trace *trace,
                              nbf_problem *problem);

/* The same. If the trace is a link's record, and the options leave its reading to the header, this
 * also gives a fate for each datagram. The caller frees *fates, which is otherwise NULL. */
bool nbf_channel_options_replay(const nbf_channel_options *options, nbf_trace *trace,
                                nbf_alteration **fates, nbf_problem *problem);

#endif
