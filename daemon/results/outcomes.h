/* Writes what simulations found: for people, for spreadsheets and for programs. The thread that
 * reports only. */
#ifndef NBF_DAEMON_RESULTS_OUTCOMES_H
#define NBF_DAEMON_RESULTS_OUTCOMES_H

#include <jansson.h>

#include "lib/analysis/simulation.h"

/* The fields of a "result" event, which docs/simulate.md lists. NULL if memory runs short. */
json_t *nbf_outcome_fields(const nbf_simulation *simulation, double max_failure);

/* Both print an array of such objects, which is not empty, on standard output. */
void nbf_outcomes_print_tables(const json_t *results);
void nbf_outcomes_print_csv(const json_t *results);

#endif
