/* What `threshold` and `optimize` share: their --field, and how they print a result. */
#ifndef NBF_DAEMON_RESULTS_ENSEMBLE_H
#define NBF_DAEMON_RESULTS_ENSEMBLE_H

#include "daemon/options/values.h"
#include "lib/analysis/ensemble.h"

nbf_value_parser nbf_parse_field; /* unsigned p: "16" is 4 */

#define NBF_FIELD_ARGUMENT(at)                                                                     \
    {                                                                                              \
        "--field", "Q", nbf_parse_field, at, "16", "the size of the field: 4, 8 or 16"             \
    }

/* A table on standard output; with --json, one object there and the table on standard error.
 * method says how the threshold was found. Returns the command's exit status. */
int nbf_report_ensemble(const nbf_ensemble *ensemble, double threshold, const char *method);

#endif
