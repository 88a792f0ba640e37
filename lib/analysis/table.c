#include "lib/analysis/table.h"

#include <stdlib.h>
#include <string.h>

enum {
    END_OF_FILE_MARK = 0x1A,
    BYTE_ORDER_MARK = 0xFEFF,
    REPLACEMENT = 0xFFFD,
};

static uint32_t unit_at(const uint8_t *bytes, size_t width, bool big_endian)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < width; i++)
        unit = unit << 8 | bytes[big_endian ? i : width - 1 - i];
    return unit;
}

/* Without a mark, the zeros around a first character below 256 tell the encoding. */
static size_t unit_width(const uint8_t *bytes, size_t size, bool *big_endian)
{
    for (size_t width = 4; width > 1; width /= 2) {
        for (int big = 0; big <= 1 && size >= width; big++) {
            uint32_t unit = unit_at(bytes, width, big);
            *big_endian = big;
            if (unit == BYTE_ORDER_MARK || (unit > 0 && unit < 256))
                return width;
        }
    }
    return 1;
}

static char *put_utf8(char *out, uint32_t point)
{
    static const uint8_t leads[] = {0, 0xC0, 0xE0};
    if (point > 0xFFFF || (point >= 0xD800 && point <= 0xDFFF))
        point = REPLACEMENT;
    unsigned more = point < 0x80 ? 0 : point < 0x800 ? 1 : 2;
    *out++ = (char)(leads[more] | point >> 6 * more);
    while (more-- > 0)
        *out++ = (char)(0x80 | (point >> 6 * more & 0x3F));
    return out;
}

static bool skips(const char **at, const char *end, const char *prefix)
{
    size_t length = strlen(prefix);
    bool found = (size_t)(end - *at) >= length && memcmp(*at, prefix, length) == 0;
    *at += found ? length : 0;
    return found;
}

static size_t tidy(char *text, const char *end)
{
    char *out = text;
    for (const char *at = text; at < end;) {
        if (skips(&at, end, "\r\r\n") || skips(&at, end, "\r\n") || skips(&at, end, "\r"))
            *out++ = '\n';
        else if (skips(&at, end, "\xC2\xA0"))
            *out++ = ' ';
        else if (!skips(&at, end, "\xEF\xBB\xBF"))
            *out++ = *at++;
    }
    return (size_t)(out - text) - (out > text && out[-1] == END_OF_FILE_MARK);
}

char *nbf_table_decode(const uint8_t *bytes, size_t size, size_t *length)
{
    bool big_endian = false;
    size_t width = unit_width(bytes, size, &big_endian);
    char *text = malloc(size + size / 2 + 1), *out = text;
    if (!text)
        return NULL;
    for (size_t i = 0; i < size; i += width) {
        if (width == 1)
            *out++ = (char)bytes[i];
        else /* A unit that is cut short becomes a NUL, which no text holds. */
            out = put_utf8(out, size - i < width ? 0 : unit_at(bytes + i, width, big_endian));
    }
    *length = tidy(text, out);
    return text;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static nbf_span trimmed(nbf_span span)
{
    while (span.start < span.end && is_blank(*span.start))
        span.start++;
    while (span.start < span.end && is_blank(span.end[-1]))
        span.end--;
    return span;
}

/* Spreadsheets write their errors with a #. To skip such a row would drop a datagram. */
static bool starts_comment(const char *at, const char *end)
{
    static const char *const errors[] = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                         "#NUM!", "#NAME?",  "#NULL!",  "#SPILL!"};
    for (size_t i = 0; *at == '#' && i < sizeof errors / sizeof *errors; i++)
        if (skips(&at, end, errors[i]))
            return false;
    return *at == '#' || skips(&at, end, "//");
}

/* A cell may hold a #, so within a row a comment follows a space. */
static nbf_span uncommented(nbf_span row)
{
    bool quoted = false, empty = true;
    for (const char *at = row.start; at < row.end; at++) {
        if (!quoted && (empty || at[-1] == ' ') && starts_comment(at, row.end))
            row.end = at;
        else
            empty = empty && strchr(" \t,;\"", *at);
        quoted ^= *at == '"';
    }
    /* This is how a table of one column writes a missing value. */
    empty = empty && !nbf_span_is(trimmed(row), "\"\"");
    return (nbf_span){row.start, empty ? row.start : row.end};
}

bool nbf_table_next_row(nbf_span *text, nbf_span *row, uint32_t *line)
{
    while (text->start < text->end) {
        const char *end = memchr(text->start, '\n', (size_t)(text->end - text->start));
        *row = uncommented((nbf_span){text->start, end ? end : text->end});
        text->start = end ? end + 1 : text->end;
        ++*line;
        if (row->start < row->end)
            return true;
    }
    return false;
}

char nbf_table_separator(nbf_span row)
{
    row = trimmed(row);
    for (const char *separator = "\t;,"; *separator; separator++) {
        bool quoted = false;
        for (const char *at = row.start; at < row.end; at++) {
            quoted ^= *at == '"';
            if (!quoted && *at == *separator)
                return *separator;
        }
    }
    return ' ';
}

static bool separates(char c, char separator)
{
    return separator == ' ' ? is_blank(c) : c == separator;
}

/* The cell with its quotes. */
static nbf_span cut_cell(nbf_span *row, char separator, bool *quoted)
{
    const char *at = row->start;
    while (at < row->end && is_blank(*at) && (separator == ' ' || *at != separator))
        at++;
    nbf_span cell = {at, at};
    bool has_quotes = at < row->end && *at == '"';
    for (*quoted = false; at < row->end && (*quoted || !separates(*at, separator)); at++)
        *quoted ^= has_quotes && *at == '"';
    cell.end = at;
    row->start = at + (at < row->end);
    return trimmed(cell);
}

bool nbf_table_next_cell(nbf_span *row, char separator, nbf_span *cell)
{
    if (row->start == row->end)
        return false;
    bool quoted;
    *cell = cut_cell(row, separator, &quoted);
    if (cell->end - cell->start >= 2 && *cell->start == '"' && cell->end[-1] == '"')
        *cell = trimmed((nbf_span){cell->start + 1, cell->end - 1});
    return cell->start < cell->end || row->start < row->end;
}

bool nbf_table_has_open_quote(nbf_span row, char separator)
{
    bool quoted = false;
    while (row.start < row.end)
        cut_cell(&row, separator, &quoted);
    return quoted;
}

static int lower(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool nbf_span_is(nbf_span span, const char *word)
{
    for (; span.start < span.end && *word; span.start++, word++)
        if (lower(*span.start) != lower(*word))
            return false;
    return span.start == span.end && !*word;
}

/* Spreadsheets may add .0 or .00; a third zero could be a group of thousands. */
bool nbf_span_number(nbf_span cell, uint64_t *number)
{
    const char *at = cell.start;
    for (*number = 0; at < cell.end && *at >= '0' && *at <= '9'; at++) {
        if (*number > INT64_MAX / 10)
            return false;
        *number = *number * 10 + (uint64_t)(*at - '0');
    }
    nbf_span rest = {at, cell.end};
    return at > cell.start &&
           (at == cell.end || nbf_span_is(rest, ".0") || nbf_span_is(rest, ".00"));
}
