/* A link's record: a table of each datagram's fate, which is a trace too. Any thread. */
#ifndef NBF_ANALYSIS_FATES_H
#define NBF_ANALYSIS_FATES_H

#include "lib/analysis/impairment.h"
#include "lib/analysis/trace.h"

#define NBF_FATES_HEADER                                                                           \
    "datagram,time_us,size,lost,cause,duplicated,flipped_bit,delay_us,wait_us\n"
#define NBF_FATES_ROW_SIZE 160

/* Writes a line and a NUL, and returns the line's length. */
size_t nbf_fates_row(char row[NBF_FATES_ROW_SIZE], uint64_t number, uint64_t time, size_t size,
                     const nbf_fate *fate);

/* Takes the bytes that nbf_trace_read made this trace of. If they are a record, *alterations gets
 * one for each datagram, and the caller frees it; otherwise NULL. A fault is told in the trace,
 * which is still the caller's to free. */
nbf_trace_fault nbf_fates_read(nbf_trace *trace, const void *bytes, size_t size,
                               nbf_alteration **alterations);

#endif
