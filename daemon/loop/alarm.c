#include "daemon/loop/alarm.h"

#include <errno.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "proto/numbers.h"

static void on_poll(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    nbf_alarm *alarm = poll->data;
    uint64_t rings;
    if (read(alarm->timer, &rings, sizeof rings) < 0)
        return;
    alarm->time = NBF_NEVER;
    alarm->ring(alarm->context);
}

bool nbf_alarm_open(nbf_alarm *alarm, nbf_loop *loop, void (*ring)(void *context), void *context)
{
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    int error = timer < 0 ? -errno : uv_poll_init(&loop->uv, &alarm->poll, timer);
    if (error) {
        if (timer >= 0)
            close(timer);
        nbf_problem problem;
        nbf_problem_set(&problem, "cannot make a timer: %s", uv_strerror(error));
        nbf_loop_fail(loop, &problem);
        return false;
    }
    alarm->ring = ring;
    alarm->context = context;
    alarm->timer = timer;
    alarm->time = NBF_NEVER;
    alarm->poll.data = alarm;
    uv_poll_start(&alarm->poll, UV_READABLE, on_poll);
    return true;
}

void nbf_alarm_set(nbf_alarm *alarm, uint64_t time)
{
    if (time == alarm->time)
        return;
    alarm->time = time;
    /* To the system, zero means never. */
    time = time == NBF_NEVER ? 0 : nbf_most(time, 1);
    struct itimerspec when = {.it_value = {(time_t)(time / NBF_SECOND), (long)(time % NBF_SECOND)}};
    timerfd_settime(alarm->timer, TFD_TIMER_ABSTIME, &when, NULL);
}

void nbf_alarm_close(nbf_alarm *alarm)
{
    if (alarm->ring)
        close(alarm->timer);
}
