#include "daemon/options/channel.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/support/report.h"
#include "proto/numbers.h"

#define LONGEST_RUN 1000000000

bool nbf_parse_burst(const char *text, void *value, nbf_problem *problem)
{
    double *burst = value;
    const char *rest = nbf_read_decimal(text, burst);
    return (rest && !*rest && *burst >= 1 && *burst <= LONGEST_RUN) ||
           nbf_problem_set(problem, "'%s' is not a mean length from 1 to %d packets", text,
                           LONGEST_RUN);
}

bool nbf_parse_period(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_count(text, 1, LONGEST_RUN, value, problem);
}

static bool read_gemodel(const char *text, nbf_gemodel *chain, nbf_problem *problem)
{
    nbf_shares shares;
    if (!nbf_parse_shares(text, &shares, problem))
        return false;
    if (shares.count > 4)
        return nbf_problem_set(problem, "'%s' has more shares than p, r, 1-h and 1-k", text);
    const double *given = shares.values;
    *chain = (nbf_gemodel){
        .to_bad = given[0],
        .to_good = shares.count > 1 ? given[1] : 1 - given[0],
        .bad_loss = shares.count > 2 ? given[2] : 1,
        .good_loss = shares.count > 3 ? given[3] : 0,
    };
    return true;
}

bool nbf_parse_gemodel(const char *text, void *value, nbf_problem *problem)
{
    *(const char **)value = text;
    return read_gemodel(text, &(nbf_gemodel){0}, problem);
}

bool nbf_parse_trace_values(const char *text, void *value, nbf_problem *problem)
{
    static const char *const names[] = {[NBF_TRACE_ONE_LOST] = "1=lost",
                                        [NBF_TRACE_ZERO_LOST] = "0=lost",
                                        [NBF_TRACE_SEQUENCE] = "sequence"};
    nbf_trace_meaning *meaning = value;
    for (*meaning = NBF_TRACE_ONE_LOST; *meaning <= NBF_TRACE_SEQUENCE; ++*meaning)
        if (strcmp(text, names[*meaning]) == 0)
            return true;
    return nbf_problem_set(problem, "'%s' is not 1=lost, 0=lost or sequence", text);
}

bool nbf_parse_trace_wrap(const char *text, void *value, nbf_problem *problem)
{
    nbf_optional_number wrap;
    if (!nbf_parse_number(text, &wrap, problem) || wrap.value < 64 || wrap.value > 1ULL << 32)
        return nbf_problem_set(problem, "'%s' is not from 64 to 4294967296; for 8 bits, write 256",
                               text);
    *(uint64_t *)value = wrap.value;
    return true;
}

static bool check_burst(double burst, const double *loss, nbf_problem *problem)
{
    if (!loss)
        return nbf_problem_set(problem, "--burst needs --loss");
    /* At least one packet arrives between two bursts. */
    double most = burst / (burst + 1);
    return *loss <= most + 1e-12 ||
           nbf_problem_set(problem, "bursts of mean length %g can lose at most %.4g%%, not %g%%",
                           burst, floor(1e4 * most) / 100, 100 * *loss);
}

bool nbf_channel_options_read(const nbf_channel_options *options, const double *loss,
                              nbf_channel_model *model, nbf_problem *problem)
{
    const nbf_trace_format *format = &options->format;
    if ((loss != NULL) + (options->gemodel != NULL) + (options->trace != NULL) > 1)
        return nbf_problem_set(problem,
                               "--loss, --gemodel and --trace each set the loss: give one");
    if (!options->trace && (format->meaning || format->column || format->wrap))
        return nbf_problem_set(problem,
                               "--trace-values, --trace-column and --trace-wrap need --trace");
    if (options->burst > 0 && !check_burst(options->burst, loss, problem))
        return false;
    *model = (nbf_channel_model){
        .loss = loss ? *loss : 0, .burst = options->burst, .period = options->period};
    return !options->gemodel || read_gemodel(options->gemodel, &model->gemodel, problem);
}

static bool explain(nbf_trace_fault fault, const nbf_trace *trace, const char *path,
                    nbf_problem *problem)
{
    static const char *const causes[] = {
        [NBF_TRACE_NO_MEMORY] = "out of memory",
        [NBF_TRACE_TOO_LARGE] = "the file is larger than the limit of 256 MiB",
        [NBF_TRACE_TOO_LONG] = "takes the trace past the limit of 100 million packets",
        [NBF_TRACE_NOT_TEXT] = "this is not text; export a capture or a workbook as CSV first",
        [NBF_TRACE_EMPTY] = "it holds no values: neither 0 and 1, nor sequence numbers",
        [NBF_TRACE_OPEN_QUOTE] = "has a quote that is not closed on its line",
        [NBF_TRACE_RAGGED] = "has more cells than the first row; to read them all, give "
                             "--trace-column all",
        [NBF_TRACE_WHICH_COLUMN] = "is a row of a table; say which column with --trace-column "
                                   "NUMBER, or all",
        [NBF_TRACE_NO_SUCH_COLUMN] = "is not a column of this table",
        [NBF_TRACE_WHICH_MEANING] = "either 0 or 1 could mean lost; give --trace-values 1=lost or "
                                    "--trace-values 0=lost",
        [NBF_TRACE_NO_VALUE] = "the value is missing",
        [NBF_TRACE_NOT_A_FLAG] =
            "is not 0 or 1; for sequence numbers, give --trace-values sequence",
        [NBF_TRACE_NOT_A_NUMBER] = "is not a plain whole number",
        [NBF_TRACE_OUT_OF_RANGE] = "is too large for its column",
        [NBF_TRACE_BEYOND_WRAP] = "is not below --trace-wrap",
        [NBF_TRACE_JUMP] = "is too far from the sequence numbers before it; if they wrap, say "
                           "where with --trace-wrap, and if they restart, split the file",
        [NBF_TRACE_REPEATS] = "the values repeat too often for sequence numbers; if they are 0 and "
                              "1, give --trace-values, and if they wrap, --trace-wrap",
    };
    char line[32] = "";
    if (trace->line)
        snprintf(line, sizeof line, ", line %u", trace->line);
    if (trace->excerpt[0])
        return nbf_problem_set(problem, "%s%s: '%s' %s", path, line, trace->excerpt, causes[fault]);
    return nbf_problem_set(problem, "%s%s: %s", path, line, causes[fault]);
}

/* Stops one byte past the limit, so that an endless pipe ends too. Sets errno on failure. */
static bool read_whole(FILE *file, char **bytes, size_t *size)
{
    while (!feof(file) && *size <= NBF_TRACE_MAX_BYTES) {
        size_t room = (size_t)nbf_least(2 * *size + NBF_MEBIBYTE, NBF_TRACE_MAX_BYTES + 1);
        char *larger = realloc(*bytes, room);
        if (!larger)
            return false;
        *bytes = larger;
        *size += fread(larger + *size, 1, room - *size, file);
        if (ferror(file))
            return false;
    }
    return true;
}

static bool load(const nbf_channel_options *options, nbf_trace *trace, nbf_alteration **fates,
                 nbf_problem *problem)
{
    *trace = (nbf_trace){0};
    if (!options->trace)
        return true;
    char *bytes = NULL;
    size_t size = 0;
    FILE *file = fopen(strcmp(options->trace, "-") ? options->trace : "/dev/stdin", "rb");
    bool read = file && read_whole(file, &bytes, &size);
    if (read) {
        nbf_trace_fault fault = nbf_trace_read(trace, bytes, size, &options->format);
        if (!fault && fates)
            fault = nbf_fates_read(trace, bytes, size, fates);
        read = !fault || explain(fault, trace, options->trace, problem);
        if (read && trace->doubtful_line)
            nbf_warn("%s, line %u: skipped as a header; if it is the first value, correct it",
                     nbf_path_text(options->trace).text, trace->doubtful_line);
    } else {
        nbf_problem_set(problem, "cannot read %s: %s", options->trace, strerror(errno));
    }
    free(bytes);
    if (file)
        fclose(file);
    return read;
}

bool nbf_channel_options_load(const nbf_channel_options *options, nbf_trace *trace,
                              nbf_problem *problem)
{
    return load(options, trace, NULL, problem);
}

bool nbf_channel_options_replay(const nbf_channel_options *options, nbf_trace *trace,
                                nbf_alteration **fates, nbf_problem *problem)
{
    bool by_header = !options->format.column && options->format.meaning != NBF_TRACE_SEQUENCE;
    *fates = NULL;
    return load(options, trace, by_header ? fates : NULL, problem);
}
