/* Finds what the paths of a command line hold. It blocks and warns, so it belongs on the loop's
 * thread, before the loop runs. */
#ifndef NBF_DAEMON_SENDING_WALK_H
#define NBF_DAEMON_SENDING_WALK_H

#include "daemon/sending/catalog.h"

/* Fills an empty catalog from its count paths, and counts what it leaves out. Fails at the first
 * thing that could not be sent, and with no problem set once nbf_interrupted is true. */
bool nbf_walk(nbf_catalog *catalog, uint32_t count, uint64_t *skipped, nbf_problem *problem);

#endif
