/* Work that would stall the loop, done on one of libuv's threads. */
#ifndef NBF_DAEMON_LOOP_JOB_H
#define NBF_DAEMON_LOOP_JOB_H

#include "daemon/loop/loop.h"

/* Fill the first four fields, and leave the rest zero. */
typedef struct {
    nbf_loop *loop;
    /* On a worker. If it returns false, the loop fails with the problem. */
    bool (*work)(void *context, nbf_problem *problem);
    /* On the loop, after work that succeeded, even if the loop is stopping. */
    void (*done)(void *context);
    void *context;

    bool running, succeeded;
    nbf_problem problem;
    uv_work_t request;
} nbf_job;

/* Whether the job may be started: it is not running, and the loop is not stopping. */
bool nbf_job_idle(const nbf_job *job);
void nbf_job_start(nbf_job *job);

#endif
