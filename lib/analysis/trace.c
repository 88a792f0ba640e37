#include "lib/analysis/trace.h"

#include <stdlib.h>
#include <string.h>

#include "lib/analysis/table.h"
#include "lib/support/bits.h"

#define ALL_COLUMNS UINT32_MAX

/* A step back of up to NEAR is a late or repeated datagram. One of up to FAR is late if it has not
 * arrived before. Numbers may wrap across a gap of up to FAR. The values are RFC 3550's. */
enum {
    NEAR = 100,
    FAR = 3000,
    MAX_COPIES = 4 /* of each sequence number, on average */
};

typedef struct {
    nbf_trace *trace;
    nbf_trace_format format;
    nbf_span body;        /* from the first row of values on */
    uint32_t lines_above; /* the body */
    char separator;
    uint32_t column, width;
    uint32_t room; /* of trace->lost */

    /* Of sequence numbers. The first lies at FAR in trace->lost, since earlier ones may follow. */
    uint64_t largest, newest;
    uint32_t first, arrivals, distinct;
    bool flags_only, wrapped;
} reader;

typedef nbf_trace_fault cell_taker(reader *r, nbf_span cell);

static nbf_trace_fault blame(reader *r, nbf_trace_fault fault, nbf_span text)
{
    size_t length = NBF_MIN((size_t)(text.end - text.start), sizeof r->trace->excerpt - 1);
    memcpy(r->trace->excerpt, text.start, length);
    r->trace->excerpt[length] = 0;
    return fault;
}

static nbf_span span_of(const char *text)
{
    return (nbf_span){text, text + strlen(text)};
}

/* The digits 0 and 1 that a cell stands for; none if it is no such cell. */
static nbf_span flags_of(nbf_span cell)
{
    static const char *const words[] = {"false", "true", "no", "yes", "0.0", "1.0", "0.00", "1.00"};
    const char *at = cell.start;
    while (at < cell.end && (*at == '0' || *at == '1'))
        at++;
    if (at == cell.end)
        return cell;
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (nbf_span_is(cell, words[i]))
            return span_of(i % 2 ? "1" : "0");
    return span_of("");
}

static bool is_flags(nbf_span cell)
{
    nbf_span flags = flags_of(cell);
    return flags.start < flags.end;
}

/* ---- Layout -------------------------------------------------------------- */

static nbf_trace_meaning meaning_of(nbf_span name)
{
    static const char *const names[][8] = {
        [NBF_TRACE_ONE_LOST] = {"lost", "loss", "dropped", "drop", "erased"},
        [NBF_TRACE_ZERO_LOST] = {"received", "delivered", "arrived"},
        [NBF_TRACE_SEQUENCE] = {"seq", "seqno", "seqnum", "sequence", "sequence number",
                                "sequence_number", "rtp.seq"},
    };
    for (nbf_trace_meaning meaning = NBF_TRACE_ONE_LOST; meaning <= NBF_TRACE_SEQUENCE; meaning++)
        for (const char *const *known = names[meaning]; *known; known++)
            if (nbf_span_is(name, *known))
                return meaning;
    return NBF_TRACE_UNSTATED;
}

/* Up to its last cell that is not empty. */
static uint32_t width_of(nbf_span row, char separator)
{
    uint32_t width = 0;
    nbf_span cell;
    for (uint32_t count = 1; nbf_table_next_cell(&row, separator, &cell); count++)
        if (cell.start < cell.end)
            width = count;
    return width;
}

static nbf_span cell_at(nbf_span row, char separator, uint32_t column)
{
    nbf_span cell;
    for (uint32_t i = 0; nbf_table_next_cell(&row, separator, &cell); i++)
        if (i == column)
            return cell;
    return span_of("");
}

/* A row that begins like a number, or like a spreadsheet's error, is no header, so that a faulty
 * first value is not skipped. */
static bool holds_values(nbf_span row)
{
    char separator = nbf_table_separator(row);
    nbf_span cell = cell_at(row, separator, 0);
    if (cell.start < cell.end && strchr("0123456789-+.#", *cell.start))
        return true;
    if (separator == ' ')
        return is_flags(cell);
    uint64_t number;
    while (nbf_table_next_cell(&row, separator, &cell))
        if (nbf_span_number(cell, &number) || is_flags(cell))
            return true;
    return false;
}

/* Beside a column of flags, sequence numbers only count the rows: flags suit better. */
static int suitability(const nbf_trace_format *format, nbf_span name)
{
    if (format->column)
        return nbf_span_is(name, format->column);
    nbf_trace_meaning meaning = meaning_of(name);
    if (!meaning || (format->meaning &&
                     (meaning == NBF_TRACE_SEQUENCE) != (format->meaning == NBF_TRACE_SEQUENCE)))
        return 0;
    return meaning == NBF_TRACE_SEQUENCE ? 1 : 2;
}

/* Returns how many of the header's names suit best, and chooses one of them. */
static uint32_t choose_by_name(reader *r, nbf_span header)
{
    uint32_t matches = 0;
    int best = 0;
    nbf_span name;
    for (uint32_t i = 0; nbf_table_next_cell(&header, r->separator, &name); i++) {
        int rank = suitability(&r->format, name);
        if (rank > best) {
            best = rank;
            matches = 0;
            r->column = i;
        }
        matches += rank > 0 && rank == best;
    }
    return matches;
}

static nbf_trace_fault choose_column(reader *r, nbf_span header, nbf_span row, bool only_row)
{
    const char *wanted = r->format.column;
    uint64_t number;
    if (wanted && strcmp(wanted, "all") == 0) {
        r->column = ALL_COLUMNS;
        return NBF_TRACE_READ;
    }
    if (wanted && nbf_span_number(span_of(wanted), &number)) {
        r->column = (uint32_t)(number - 1);
        return number >= 1 && number <= r->width
                   ? NBF_TRACE_READ
                   : blame(r, NBF_TRACE_NO_SUCH_COLUMN, span_of(wanted));
    }
    uint32_t names = width_of(header, r->separator);
    if (!wanted && (r->width == 1 || (only_row && names <= 1))) {
        r->column = r->width == 1 ? 0 : ALL_COLUMNS;
        return NBF_TRACE_READ;
    }
    /* Names with spaces in them, or a missing one, would shift the others. */
    uint32_t cells = width_of(row, r->separator);
    bool aligned = r->separator == ' ' ? names == cells : names >= cells;
    uint32_t matches = choose_by_name(r, header);
    if (matches == 0 && wanted)
        return blame(r, NBF_TRACE_NO_SUCH_COLUMN, span_of(wanted));
    return matches == 1 && aligned ? NBF_TRACE_READ : blame(r, NBF_TRACE_WHICH_COLUMN, row);
}

/* A cell of text may hold another separator, so the header's counts where it fits the row. */
static char separator_of(nbf_span header, nbf_span row)
{
    char separator = nbf_table_separator(header);
    bool fits = separator != ' ' && width_of(header, separator) > 1 &&
                width_of(header, separator) == width_of(row, separator);
    return (char)(fits ? separator : nbf_table_separator(row));
}

static bool resembles_value(nbf_span name)
{
    return name.start == name.end || (name.end[-1] >= '0' && name.end[-1] <= '9') ||
           nbf_span_is(name, "NaN") || nbf_span_is(name, "NA");
}

/* Under a list's known name, NaN or "got 7" is a faulty first value, and not another header. */
static bool follows_name(nbf_span header, nbf_span row)
{
    char separator = nbf_table_separator(row);
    uint32_t width = width_of(row, separator);
    uint64_t number;
    return meaning_of(cell_at(header, ',', 0)) && width_of(header, ',') == 1 &&
           !meaning_of(cell_at(row, separator, 0)) &&
           (width <= 1 || nbf_span_number(cell_at(row, separator, width - 1), &number));
}

/* Finds the first row of values. The row above it is the header; any others are titles. */
static nbf_trace_fault find_layout(reader *r, nbf_span text)
{
    nbf_span header = span_of(""), row, next;
    for (;; header = row) {
        r->body = text;
        r->lines_above = r->trace->line;
        if (!nbf_table_next_row(&text, &row, &r->trace->line)) {
            r->trace->line = 0;
            return NBF_TRACE_EMPTY;
        }
        if (holds_values(row) || follows_name(header, row))
            break;
    }
    r->separator = separator_of(header, row);
    r->width = NBF_MAX(width_of(row, r->separator), 1U);
    if (r->separator != ' ')
        r->width = NBF_MAX(r->width, width_of(header, r->separator));
    bool only_row = !nbf_table_next_row(&text, &next, &(uint32_t){0});
    nbf_trace_fault fault = choose_column(r, header, row, only_row);
    /* Over a list, the whole header is one name, even with spaces in it. */
    bool is_list = r->width == 1 || r->column == ALL_COLUMNS;
    if (is_list && resembles_value(cell_at(header, ',', 0)))
        r->trace->doubtful_line = r->lines_above;
    if (!r->format.meaning && !(is_list && width_of(header, ',') > 1))
        r->format.meaning = meaning_of(is_list ? cell_at(header, ',', 0)
                                               : cell_at(header, r->separator, r->column));
    return fault;
}

static nbf_trace_fault take_cell(reader *r, cell_taker *take, nbf_span cell)
{
    nbf_trace_fault fault = cell.start < cell.end ? take(r, cell) : NBF_TRACE_NO_VALUE;
    return fault ? blame(r, fault, cell) : fault;
}

static nbf_trace_fault take_values(reader *r, cell_taker *take)
{
    nbf_trace_fault fault = NBF_TRACE_READ;
    nbf_span text = r->body, row, cell;
    r->trace->line = r->lines_above;
    while (!fault && nbf_table_next_row(&text, &row, &r->trace->line)) {
        if (nbf_table_has_open_quote(row, r->separator))
            return blame(r, NBF_TRACE_OPEN_QUOTE, row);
        if (r->column == ALL_COLUMNS && width_of(row, r->separator) == 0)
            return blame(r, NBF_TRACE_NO_VALUE, span_of(""));
        if (r->column == ALL_COLUMNS)
            while (!fault && nbf_table_next_cell(&row, r->separator, &cell))
                fault = take_cell(r, take, cell);
        else if (width_of(row, r->separator) > r->width)
            return blame(r, NBF_TRACE_RAGGED, row);
        else
            fault = take_cell(r, take, cell_at(row, r->separator, r->column));
    }
    return fault;
}

/* ---- Values -------------------------------------------------------------- */

/* Adds datagrams, all lost so far. */
static nbf_trace_fault lengthen(reader *r, uint64_t more)
{
    nbf_trace *trace = r->trace;
    if (trace->length + more - r->first > NBF_TRACE_MAX_DATAGRAMS)
        return NBF_TRACE_TOO_LONG;
    uint32_t length = trace->length + (uint32_t)more;
    if (length > r->room) {
        r->room = length + length / 2;
        uint8_t *lost = realloc(trace->lost, r->room);
        if (!lost)
            return NBF_TRACE_NO_MEMORY;
        trace->lost = lost;
    }
    memset(trace->lost + trace->length, 1, (size_t)more);
    trace->length = length;
    return NBF_TRACE_READ;
}

static nbf_trace_fault take_flags(reader *r, nbf_span cell)
{
    nbf_span flags = flags_of(cell);
    uint32_t at = r->trace->length;
    nbf_trace_fault fault = flags.start < flags.end
                                ? lengthen(r, (uint64_t)(flags.end - flags.start))
                                : NBF_TRACE_NOT_A_FLAG;
    for (; !fault && flags.start < flags.end; flags.start++)
        r->trace->lost[at++] = (*flags.start == '1') == (r->format.meaning == NBF_TRACE_ONE_LOST);
    return fault;
}

static nbf_trace_fault survey(reader *r, nbf_span cell)
{
    uint64_t number;
    bool flags = is_flags(cell);
    r->flags_only = r->flags_only && flags;
    if (nbf_span_number(cell, &number))
        r->largest = NBF_MAX(r->largest, number);
    else if (!flags)
        return NBF_TRACE_NOT_A_NUMBER;
    return NBF_TRACE_READ;
}

/* How far number lies ahead of the newest so far. Returns false if that could be read two ways. */
static bool find_step(reader *r, uint64_t number, int64_t *step)
{
    uint64_t wrap = r->format.wrap;
    bool behind = number < r->newest;
    uint64_t direct = behind ? r->newest - number : number - r->newest;
    if (!wrap && r->largest <= UINT32_MAX)
        wrap = r->largest <= UINT16_MAX ? UINT64_C(1) << 16 : UINT64_C(1) << 32;
    if (!wrap || direct <= wrap / 2) {
        direct = NBF_MIN(direct, (uint64_t)UINT32_MAX);
        *step = behind ? -(int64_t)direct : (int64_t)direct;
        return true;
    }
    uint64_t around = wrap - direct;
    *step = behind ? (int64_t)around : -(int64_t)around;
    r->wrapped = r->wrapped || behind;
    return r->format.wrap || (r->wrapped && around <= FAR);
}

static nbf_trace_fault take_sequence_number(reader *r, nbf_span cell)
{
    nbf_trace *trace = r->trace;
    uint64_t number;
    int64_t step = FAR + 1;
    if (!nbf_span_number(cell, &number))
        return NBF_TRACE_NOT_A_NUMBER;
    if (r->format.wrap && number >= r->format.wrap)
        return NBF_TRACE_BEYOND_WRAP;
    if (r->arrivals++ == 0)
        r->first = FAR;
    else if (!find_step(r, number, &step) || step < -FAR)
        return NBF_TRACE_JUMP;

    uint32_t at = (uint32_t)(trace->length - 1 + step);
    if (step > 0) {
        nbf_trace_fault fault = lengthen(r, (uint64_t)step);
        if (fault)
            return fault;
        r->newest = number;
    } else if (step < -NEAR && (at < r->first || !trace->lost[at])) {
        return NBF_TRACE_JUMP;
    }
    r->first = NBF_MIN(r->first, at);
    r->distinct += trace->lost[at];
    trace->lost[at] = 0;
    return NBF_TRACE_READ;
}

static nbf_trace_fault read_sequence(reader *r)
{
    nbf_trace *trace = r->trace;
    nbf_trace_fault fault = take_values(r, take_sequence_number);
    if (fault)
        return fault;
    trace->length -= r->first;
    memmove(trace->lost, trace->lost + r->first, trace->length);
    trace->line = 0;
    return r->arrivals > (uint64_t)MAX_COPIES * r->distinct ? NBF_TRACE_REPEATS : NBF_TRACE_READ;
}

static nbf_trace_fault read_text(reader *r, nbf_span text)
{
    const char *nul = memchr(text.start, 0, (size_t)(text.end - text.start));
    if (nul) {
        r->trace->line = 1;
        for (const char *at = text.start; at < nul; at++)
            r->trace->line += *at == '\n';
        return NBF_TRACE_NOT_TEXT;
    }
    nbf_trace_fault fault = find_layout(r, text);
    if (fault)
        return fault;
    if (r->format.meaning == NBF_TRACE_ONE_LOST || r->format.meaning == NBF_TRACE_ZERO_LOST)
        return take_values(r, take_flags);
    uint32_t first_line = r->trace->line;
    fault = take_values(r, survey);
    if (fault)
        return fault;
    r->trace->line = first_line;
    return !r->format.meaning && r->flags_only ? NBF_TRACE_WHICH_MEANING : read_sequence(r);
}

nbf_trace_fault nbf_trace_read(nbf_trace *trace, const void *bytes, size_t size,
                               const nbf_trace_format *format)
{
    *trace = (nbf_trace){0};
    if (size > NBF_TRACE_MAX_BYTES)
        return NBF_TRACE_TOO_LARGE;
    size_t length;
    char *text = nbf_table_decode(bytes, size, &length);
    if (!text)
        return NBF_TRACE_NO_MEMORY;
    reader r = {.trace = trace, .format = *format, .flags_only = true};
    nbf_trace_fault fault = read_text(&r, (nbf_span){text, text + length});
    free(text);
    if (fault) {
        free(trace->lost);
        trace->lost = NULL;
    }
    return fault;
}
