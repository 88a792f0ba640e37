/* Parsers of the values that options take. Each stores to *value and returns true, or says
 * what is wrong. They share one signature, so that a table can hold them. Any thread. */
#ifndef NBF_DAEMON_VALUES_H
#define NBF_DAEMON_VALUES_H

#include "daemon/text.h"

typedef bool nbf_value_parser(const char *text, void *value, nbf_problem *problem);

typedef struct {
    bool given;
    uint64_t value;
} nbf_optional_number;

nbf_value_parser nbf_parse_text;    /* const char *, borrowed */
nbf_value_parser nbf_parse_number;  /* nbf_optional_number */
nbf_value_parser nbf_parse_share;   /* double, from 0 to 1: "10%" */
nbf_value_parser nbf_parse_time;    /* uint64_t nanoseconds: "50ms", "2s" */
nbf_value_parser nbf_parse_rate;    /* uint64_t bits a second: "200M"; 0 for "max" */
nbf_value_parser nbf_parse_profile; /* nbfec_profile */

#endif
