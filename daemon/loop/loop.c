#include "daemon/loop/loop.h"

#include <errno.h>

#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"

enum {
    TICK_MILLISECONDS = 100
};

static void on_interrupt(uv_poll_t *handle, int status, int events)
{
    (void)status;
    (void)events;
    nbf_loop_stop(handle->loop->data);
}

static void on_tick(uv_timer_t *timer)
{
    nbf_loop *loop = timer->loop->data;
    loop->tick(loop->context);
}

bool nbf_loop_open(nbf_loop *loop, void (*tick)(void *context), void *context)
{
    *loop = (nbf_loop){.tick = tick, .context = context};
    /* libuv's own signal handles would restore the fatal default as soon as the loop stops. */
    int interrupt = nbf_catch_interrupts();
    int error = interrupt < 0 ? -errno : uv_loop_init(&loop->uv);
    if (!error)
        error = uv_poll_init(&loop->uv, &loop->interrupt, interrupt);
    if (error) {
        nbf_fail(NBF_EXIT_FAILED, "cannot start the event loop: %s", uv_strerror(error));
        return false;
    }
    loop->uv.data = loop;
    uv_poll_start(&loop->interrupt, UV_READABLE, on_interrupt);
    uv_timer_init(&loop->uv, &loop->ticker);
    if (tick)
        uv_timer_start(&loop->ticker, on_tick, TICK_MILLISECONDS, TICK_MILLISECONDS);
    return true;
}

void nbf_loop_run(nbf_loop *loop)
{
    uv_run(&loop->uv, UV_RUN_DEFAULT);
    uv_loop_close(&loop->uv);
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

void nbf_loop_stop(nbf_loop *loop)
{
    loop->stopping = true;
    uv_walk(&loop->uv, close_handle, NULL);
}

void nbf_loop_fail(nbf_loop *loop, const nbf_problem *problem)
{
    if (!loop->failed)
        nbf_fail(NBF_EXIT_FAILED, "%s", problem->text);
    loop->failed = true;
    nbf_loop_stop(loop);
}
