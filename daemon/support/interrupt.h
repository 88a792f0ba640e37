/* SIGINT and SIGTERM ask a command to stop. Any thread, once they are caught. */
#ifndef NBF_DAEMON_SUPPORT_INTERRUPT_H
#define NBF_DAEMON_SUPPORT_INTERRUPT_H

#include <stdbool.h>

/* From now on they make nbf_interrupted true, for good, and a further one kills the process if it
 * comes over a second later. Returns a descriptor that then becomes readable, or -1 with errno. */
int nbf_catch_interrupts(void);
bool nbf_interrupted(void);

#endif
