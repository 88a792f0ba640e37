/* Parsers of the values that options take. Each stores to *value and returns true, or says
 * what is wrong. They share one signature, so that a table can hold them. Any thread. */
#ifndef NBF_DAEMON_OPTIONS_VALUES_H
#define NBF_DAEMON_OPTIONS_VALUES_H

#include "daemon/support/text.h"

typedef bool nbf_value_parser(const char *text, void *value, nbf_problem *problem);

typedef struct {
    bool given;
    uint64_t value;
} nbf_optional_number;

typedef struct {
    bool given;
    double share;
} nbf_optional_share;

#define NBF_MAX_SHARES 256

typedef struct {
    uint32_t count;
    double values[NBF_MAX_SHARES];
} nbf_shares;

nbf_value_parser nbf_parse_text;       /* const char *, borrowed */
nbf_value_parser nbf_parse_number;     /* nbf_optional_number */
nbf_value_parser nbf_parse_share;      /* double, from 0 to 1: "10%" */
nbf_value_parser nbf_parse_open_share; /* the same, but it may pass 100% */
nbf_value_parser nbf_parse_time;       /* uint64_t nanoseconds: "50ms", "2s" */
nbf_value_parser nbf_parse_rate;       /* uint64_t bits a second: "200M"; 0 for "max" */
nbf_value_parser nbf_parse_size;       /* uint64_t bytes, in binary units: "256M" */
nbf_value_parser nbf_parse_profile;    /* nbfec_profile */
nbf_value_parser nbf_parse_shares;     /* nbf_shares, at least one: "5%,10%" or "5% 10%" */

nbf_value_parser nbf_parse_optional_share;      /* nbf_optional_share, from 0 to 1 */
nbf_value_parser nbf_parse_optional_open_share; /* the same, but it may pass 100% */

/* For an option's own parser, which knows its bounds. */
bool nbf_parse_count(const char *text, uint32_t least, uint32_t most, uint32_t *count,
                     nbf_problem *problem);

/* Reads a plain decimal, and returns what follows it and its spaces, or NULL. strtod alone would
 * also take a sign, an exponent, hexadecimal and "nan". */
const char *nbf_read_decimal(const char *text, double *number);

#endif
