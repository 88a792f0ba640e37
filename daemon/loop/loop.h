/* The event loop of a command, with its signals and its tick. The loop's thread only. */
#ifndef NBF_DAEMON_LOOP_LOOP_H
#define NBF_DAEMON_LOOP_LOOP_H

#include <uv.h>

#include "daemon/support/text.h"

typedef struct {
    uv_loop_t uv;
    uv_poll_t interrupt;
    uv_timer_t ticker;
    void (*tick)(void *context);
    void *context;
    bool stopping; /* start no more work */
    bool failed;
} nbf_loop;

/* tick, which may be NULL, is called ten times a second. SIGINT and SIGTERM stop the loop.
 * After success, the loop must be run. A failure has been reported. */
bool nbf_loop_open(nbf_loop *loop, void (*tick)(void *context), void *context);

/* Returns once the loop is stopped and its workers are back, and releases it. */
void nbf_loop_run(nbf_loop *loop);

/* Closes every handle of the loop. Their memory must last until nbf_loop_run returns. */
void nbf_loop_stop(nbf_loop *loop);

/* Stops the loop, and reports the problem if it is the first. */
void nbf_loop_fail(nbf_loop *loop, const nbf_problem *problem);

#endif
