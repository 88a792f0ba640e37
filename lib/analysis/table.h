/* Cuts text, as editors and spreadsheets save it, into rows and cells. Any thread. */
#ifndef NBF_ANALYSIS_TABLE_H
#define NBF_ANALYSIS_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A piece of a text, which it borrows. */
typedef struct {
    const char *start, *end;
} nbf_span;

/* Copies UTF-8, UTF-16 or UTF-32 as UTF-8, with plain line ends and spaces and without byte-order
 * marks. Other bytes pass as they are. The caller frees the copy; NULL if memory runs short. */
char *nbf_table_decode(const uint8_t *bytes, size_t size, size_t *length);

/* Takes the next row off the text, without its comment, and counts the lines that it passes.
 * Skips rows that hold only separators. Returns false at the end. */
bool nbf_table_next_row(nbf_span *text, nbf_span *row, uint32_t *line);

/* A tab, a semicolon or a comma, whichever is the first of these to stand outside quotes. Else a
 * space, which stands for any run of blanks. */
char nbf_table_separator(nbf_span row);

/* Takes the next cell off the row, without its quotes and blanks. Returns false at the end. */
bool nbf_table_next_cell(nbf_span *row, char separator, nbf_span *cell);

/* Whether a quoted cell runs on past the row's end. */
bool nbf_table_has_open_quote(nbf_span row, char separator);

/* Compares without regard to the case of ASCII letters. */
bool nbf_span_is(nbf_span span, const char *word);

/* Reads a plain whole number, of about 63 bits at most. */
bool nbf_span_number(nbf_span cell, uint64_t *number);

#endif
