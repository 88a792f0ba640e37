/* A timer to the microsecond, where libuv's have whole milliseconds. The loop's thread only. */
#ifndef NBF_DAEMON_LOOP_ALARM_H
#define NBF_DAEMON_LOOP_ALARM_H

#include "daemon/loop/loop.h"
#include "proto/numbers.h"

/* Start from {0}. */
typedef struct {
    void (*ring)(void *context);
    void *context;
    int timer;
    uint64_t time;
    uv_poll_t poll;
} nbf_alarm;

/* Returns false after failing the loop. */
bool nbf_alarm_open(nbf_alarm *alarm, nbf_loop *loop, void (*ring)(void *context), void *context);

/* Has it ring once, at this uv_hrtime or as soon as may be, in place of any time set before.
 * NBF_NEVER clears it. */
void nbf_alarm_set(nbf_alarm *alarm, uint64_t time);

/* Only once the loop has run. */
void nbf_alarm_close(nbf_alarm *alarm);

#endif
