#include "lib/analysis/fates.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/analysis/table.h"

enum column {
    DUPLICATED,
    FLIPPED_BIT,
    DELAY,
    COLUMNS
};

static const struct {
    const char *name, *words;
    uint64_t most;
} columns[COLUMNS] = {
    [DUPLICATED] = {"duplicated", "duplicated", 1},
    [FLIPPED_BIT] = {"flipped_bit", "flipped bit", UINT32_MAX},
    [DELAY] = {"delay_us", "delay us", UINT64_C(1) << 50},
};

typedef struct {
    char separator;
    uint32_t places[COLUMNS];
} layout;

size_t nbf_fates_row(char row[NBF_FATES_ROW_SIZE], uint64_t number, uint64_t time, size_t size,
                     const nbf_fate *fate)
{
    static const char *const causes[] = {[NBF_PASSED] = "",
                                         [NBF_DROPPED_BY_CHANNEL] = "model",
                                         [NBF_DROPPED_BY_OUTAGE] = "outage",
                                         [NBF_DROPPED_BY_QUEUE] = "queue"};
    const nbf_alteration *alteration = &fate->alteration;
    char bit[12] = "";
    if (alteration->corrupted)
        snprintf(bit, sizeof bit, "%" PRIu32, alteration->bit);
    return (size_t)snprintf(row, NBF_FATES_ROW_SIZE,
                            "%" PRIu64 ",%" PRIu64 ",%zu,%d,%s,%d,%s,%" PRIu64 ",%" PRIu64 "\n",
                            number, time / NBF_MICROSECOND, size, fate->verdict != NBF_PASSED,
                            causes[fate->verdict], alteration->duplicated, bit, alteration->delay,
                            fate->wait / NBF_MICROSECOND);
}

static bool is_header(nbf_span row, layout *found)
{
    unsigned seen = 0;
    nbf_span name;
    found->separator = nbf_table_separator(row);
    for (uint32_t place = 0; nbf_table_next_cell(&row, found->separator, &name); place++) {
        for (unsigned i = 0; i < COLUMNS; i++) {
            if (nbf_span_is(name, columns[i].name) || nbf_span_is(name, columns[i].words)) {
                found->places[i] = place;
                seen |= 1U << i;
            }
        }
    }
    return seen == (1U << COLUMNS) - 1;
}

/* Moves past the header, which no row of numbers precedes. */
static bool find_header(nbf_span *text, layout *found, uint32_t *line)
{
    nbf_span row;
    while (nbf_table_next_row(text, &row, line) && !(*row.start >= '0' && *row.start <= '9'))
        if (is_header(row, found))
            return true;
    return false;
}

static nbf_trace_fault read_row(nbf_span row, const layout *table, nbf_alteration *alteration,
                                nbf_trace *trace)
{
    uint64_t values[COLUMNS] = {0};
    bool given[COLUMNS] = {0};
    nbf_span cell;
    for (uint32_t place = 0; nbf_table_next_cell(&row, table->separator, &cell); place++) {
        for (unsigned i = 0; i < COLUMNS; i++) {
            if (table->places[i] != place || cell.start == cell.end)
                continue;
            given[i] = true;
            bool number = nbf_span_number(cell, &values[i]);
            if (number && values[i] <= columns[i].most)
                continue;
            snprintf(trace->excerpt, sizeof trace->excerpt, "%.*s", (int)(cell.end - cell.start),
                     cell.start);
            return number ? NBF_TRACE_OUT_OF_RANGE : NBF_TRACE_NOT_A_NUMBER;
        }
    }
    *alteration = (nbf_alteration){values[DELAY], (uint32_t)values[FLIPPED_BIT], given[FLIPPED_BIT],
                                   values[DUPLICATED]};
    return given[DUPLICATED] && given[DELAY] ? NBF_TRACE_READ : NBF_TRACE_NO_VALUE;
}

static nbf_trace_fault read_text(nbf_trace *trace, nbf_span text, nbf_alteration **alterations)
{
    layout table;
    nbf_span row;
    trace->line = 0;
    if (!find_header(&text, &table, &trace->line))
        return NBF_TRACE_READ;
    *alterations = calloc(trace->length, sizeof **alterations);
    nbf_trace_fault fault = *alterations ? NBF_TRACE_READ : NBF_TRACE_NO_MEMORY;
    for (uint32_t i = 0;
         !fault && i < trace->length && nbf_table_next_row(&text, &row, &trace->line); i++)
        fault = read_row(row, &table, *alterations + i, trace);
    return fault;
}

nbf_trace_fault nbf_fates_read(nbf_trace *trace, const void *bytes, size_t size,
                               nbf_alteration **alterations)
{
    *alterations = NULL;
    size_t length;
    char *text = nbf_table_decode(bytes, size, &length);
    if (!text)
        return NBF_TRACE_NO_MEMORY;
    nbf_trace_fault fault = read_text(trace, (nbf_span){text, text + length}, alterations);
    free(text);
    if (fault) {
        free(*alterations);
        *alterations = NULL;
    }
    return fault;
}
