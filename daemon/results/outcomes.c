#include "daemon/results/outcomes.h"

#include <math.h>
#include <stdio.h>

#include "daemon/support/report.h"
#include "daemon/support/text.h"

enum {
    HISTOGRAM_ROWS = 16,
    HISTOGRAM_WIDTH = 40
};

/* What the trials leave unknown is null. */
static json_t *real(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *whole(double value)
{
    return isfinite(value) ? json_integer((json_int_t)value) : json_null();
}

static nbf_phrase field_name(const char *name, const char *suffix)
{
    nbf_phrase joined;
    snprintf(joined.text, sizeof joined.text, "%s%s", name, suffix);
    return joined;
}

static int set_estimate(json_t *fields, const char *name, nbf_estimate estimate,
                        json_t *(*make)(double))
{
    int error = json_object_set_new(fields, name, make(estimate.value));
    error |= json_object_set_new(fields, field_name(name, "_low").text, make(estimate.low));
    return error | json_object_set_new(fields, field_name(name, "_high").text, make(estimate.high));
}

static json_t *histogram_of(const nbf_tally *tally)
{
    json_t *pairs = json_array();
    for (uint32_t number = 0; number < tally->size; number++) {
        json_int_t count = tally->counts[number];
        if (count && json_array_append_new(pairs, json_pack("[II]", NBF_COUNT(number), count))) {
            json_decref(pairs);
            return NULL;
        }
    }
    return pairs;
}

json_t *nbf_outcome_fields(const nbf_simulation *simulation, double max_failure)
{
    nbf_outcome outcome = nbf_simulation_outcome(simulation, max_failure);
    const nbf_experiment *experiment = &simulation->experiment;
    json_t *fields =
        json_pack("{sf sI sI sI sI sI}", "loss", outcome.loss, "source_packets",
                  NBF_COUNT(experiment->source_packets), "sent_packets",
                  NBF_COUNT(experiment->length), "trials", NBF_COUNT(outcome.trials), "failures",
                  NBF_COUNT(outcome.failures), "unfinished", NBF_COUNT(outcome.unfinished));
    int error = set_estimate(fields, "block_erasure_rate", outcome.block_erasure_rate, real);
    error |= set_estimate(fields, "bit_erasure_rate", outcome.bit_erasure_rate, real);
    error |= json_object_set_new(fields, "max_failure", real(max_failure));
    error |= set_estimate(fields, "repair_needed", outcome.repair_needed, whole);
    error |= set_estimate(fields, "overhead_mean", outcome.overhead_mean, real);
    error |= json_object_set_new(fields, "overhead_p50", whole(outcome.overhead_p50));
    error |= json_object_set_new(fields, "overhead_p90", whole(outcome.overhead_p90));
    error |= json_object_set_new(fields, "overhead_p99", whole(outcome.overhead_p99));
    error |= json_object_set_new(fields, "overhead_max", whole(outcome.overhead_max));
    error |= json_object_set_new(fields, "overhead_histogram", histogram_of(&simulation->overhead));
    if (error)
        json_decref(fields);
    return error ? NULL : fields;
}

static json_int_t pair_part(const json_t *pairs, size_t index, size_t part)
{
    return json_integer_value(json_array_get(json_array_get(pairs, index), part));
}

/* ---- CSV ----------------------------------------------------------------- */

static void print_cell(const json_t *value)
{
    if (json_is_number(value))
        printf("%.10g", json_number_value(value));
    /* With a colon, a spreadsheet would take a lone pair for a time. */
    for (size_t i = 0; i < json_array_size(value); i++)
        printf("%s%lld=%lld", i ? " " : "", pair_part(value, i, 0), pair_part(value, i, 1));
}

static void print_csv_row(json_t *fields, bool names)
{
    const char *name, *separator = "";
    json_t *value;
    json_object_foreach(fields, name, value)
    {
        printf("%s%s", separator, names ? name : "");
        if (!names)
            print_cell(value);
        separator = ",";
    }
    putchar('\n');
}

void nbf_outcomes_print_csv(const json_t *results)
{
    print_csv_row(json_array_get(results, 0), true);
    for (size_t i = 0; i < json_array_size(results); i++)
        print_csv_row(json_array_get(results, i), false);
}

/* ---- Tables -------------------------------------------------------------- */

static double number(const json_t *fields, const char *name)
{
    return json_number_value(json_object_get(fields, name));
}

static nbf_phrase text(const json_t *fields, const char *name)
{
    nbf_phrase result = {"?"};
    const json_t *value = json_object_get(fields, name);
    double size = json_number_value(value);
    if (json_is_number(value))
        snprintf(result.text, sizeof result.text,
                 json_is_integer(value) || size >= 100 ? "%.0f" : "%.3g", size);
    return result;
}

static nbf_phrase estimate_text(const json_t *fields, const char *name)
{
    nbf_phrase result;
    snprintf(result.text, sizeof result.text, "%.20s (%.20s to %.20s)", text(fields, name).text,
             text(fields, field_name(name, "_low").text).text,
             text(fields, field_name(name, "_high").text).text);
    return result;
}

static void print_erasures(const json_t *fields)
{
    printf("%9s %9s  %-32s %s\n", text(fields, "trials").text, text(fields, "failures").text,
           estimate_text(fields, "block_erasure_rate").text,
           estimate_text(fields, "bit_erasure_rate").text);
}

static void print_overhead(const json_t *fields)
{
    printf("%9s %9s %9s %9s  %s\n", text(fields, "overhead_p50").text,
           text(fields, "overhead_p90").text, text(fields, "overhead_p99").text,
           text(fields, "overhead_max").text, estimate_text(fields, "overhead_mean").text);
}

static void print_repair(const json_t *fields)
{
    double enough = number(fields, "repair_needed_high");
    printf("  %-26s ", estimate_text(fields, "repair_needed").text);
    if (json_is_null(json_object_get(fields, "repair_needed_high")))
        puts("unknown");
    else
        printf("%.0f (%.1f%% of K)\n", enough, 100 * enough / number(fields, "source_packets"));
}

static void print_rows(const json_t *results, const char *heads, void (*print)(const json_t *))
{
    printf("%8s %s\n", "loss", heads);
    for (size_t i = 0; i < json_array_size(results); i++) {
        printf("%7.4g%% ", 100 * number(json_array_get(results, i), "loss"));
        print(json_array_get(results, i));
    }
}

static void print_histogram(const json_t *pairs)
{
    size_t size = json_array_size(pairs);
    if (size == 0)
        return;
    json_int_t least = pair_part(pairs, 0, 0), span = pair_part(pairs, size - 1, 0) - least;
    json_int_t step = span / HISTOGRAM_ROWS + 1, counts[HISTOGRAM_ROWS] = {0}, tallest = 1;
    for (size_t i = 0; i < size; i++) {
        json_int_t *count = &counts[(pair_part(pairs, i, 0) - least) / step];
        *count += pair_part(pairs, i, 1);
        tallest = *count > tallest ? *count : tallest;
    }
    printf("\n%18s %9s\n", "overhead", "blocks");
    for (json_int_t row = 0; row <= span / step; row++) {
        char range[48];
        json_int_t from = least + row * step;
        int length = snprintf(range, sizeof range, "%lld", from);
        if (step > 1)
            snprintf(range + length, sizeof range - (size_t)length, " to %lld", from + step - 1);
        printf("%18s %9lld%s", range, counts[row], counts[row] ? "  " : "");
        for (json_int_t i = 0; i * tallest < counts[row] * HISTOGRAM_WIDTH; i++)
            putchar('#');
        putchar('\n');
    }
}

void nbf_outcomes_print_tables(const json_t *results)
{
    const json_t *first = json_array_get(results, 0);
    double k = number(first, "source_packets");
    printf("Erasures after K = %.0f source and %.0f repair packets (95%% intervals)\n", k,
           number(first, "sent_packets") - k);
    print_rows(results, "   trials    failed  block erasure rate               bit erasure rate",
               print_erasures);
    printf("\nRepair packets with which at most %g%% of blocks fail\n",
           100 * number(first, "max_failure"));
    print_rows(results, "  estimate                   safe to send", print_repair);
    puts("\nOverhead: packets received beyond K, when sending until done");
    print_rows(results, "   median       90%       99%      most  mean", print_overhead);
    if (json_array_size(results) == 1)
        print_histogram(json_object_get(first, "overhead_histogram"));
}
