/* Standard output, for data. One thread at a time. */
#ifndef NBF_DAEMON_RECEIVING_OUTPUT_H
#define NBF_DAEMON_RECEIVING_OUTPUT_H

#include "daemon/support/text.h"

/* Writes what the reader takes of the bytes in about a tenth of a second, which may be nothing,
 * and adds that to *total. So a worker always comes back, and a signal can end the command. */
bool nbf_output_write(const uint8_t *bytes, size_t size, uint64_t *total, nbf_problem *problem);

#endif
