/* Reads a record of losses, in the forms that docs/simulate.md lists. Any bytes are safe to give.
 * Any thread. */
#ifndef NBF_ANALYSIS_TRACE_H
#define NBF_ANALYSIS_TRACE_H

#include <stddef.h>
#include <stdint.h>

#define NBF_TRACE_MAX_BYTES (UINT32_C(256) << 20)
#define NBF_TRACE_MAX_DATAGRAMS UINT32_C(100000000)

typedef enum {
    NBF_TRACE_UNSTATED, /* the header or the values must tell */
    NBF_TRACE_ONE_LOST,
    NBF_TRACE_ZERO_LOST,
    NBF_TRACE_SEQUENCE,
} nbf_trace_meaning;

/* Zero is the default of every field. */
typedef struct {
    nbf_trace_meaning meaning;
    const char *column; /* a name, a number from 1, or "all" */
    uint64_t wrap;      /* sequence numbers are below this; by default 2^16 or 2^32 */
} nbf_trace_format;

typedef enum {
    NBF_TRACE_READ,
    NBF_TRACE_NO_MEMORY,
    NBF_TRACE_TOO_LARGE,
    NBF_TRACE_TOO_LONG,
    NBF_TRACE_NOT_TEXT,
    NBF_TRACE_EMPTY,
    NBF_TRACE_OPEN_QUOTE,
    NBF_TRACE_RAGGED,
    NBF_TRACE_WHICH_COLUMN,
    NBF_TRACE_NO_SUCH_COLUMN,
    NBF_TRACE_WHICH_MEANING,
    NBF_TRACE_NO_VALUE,
    NBF_TRACE_NOT_A_FLAG,
    NBF_TRACE_NOT_A_NUMBER,
    NBF_TRACE_OUT_OF_RANGE,
    NBF_TRACE_BEYOND_WRAP,
    NBF_TRACE_JUMP,
    NBF_TRACE_REPEATS,
} nbf_trace_fault;

typedef struct {
    uint8_t *lost; /* 1 or 0 for each datagram, or NULL after a fault. The caller frees it. */
    uint32_t length;
    uint32_t line;    /* of a fault, from 1; 0 if it has none */
    char excerpt[40]; /* the start of the text at fault: any bytes, ended by a NUL */
    /* 0, or the line of a list's header that may be a faulty first value, such as "got 7". */
    uint32_t doubtful_line;
} nbf_trace;

nbf_trace_fault nbf_trace_read(nbf_trace *trace, const void *bytes, size_t size,
                               const nbf_trace_format *format);

#endif
