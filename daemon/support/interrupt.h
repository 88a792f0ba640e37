/* SIGINT and SIGTERM for a command that has no event loop, or none yet. */
#ifndef NBF_DAEMON_SUPPORT_INTERRUPT_H
#define NBF_DAEMON_SUPPORT_INTERRUPT_H

#include <stdbool.h>

/* From now on the two signals only make nbf_interrupted true, for good. */
void nbf_catch_interrupts(void);
bool nbf_interrupted(void);

#endif
