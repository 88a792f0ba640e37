#include "daemon/loop/loop.h"

#include <signal.h>

#include "daemon/support/report.h"

enum {
    TICK_MILLISECONDS = 100
};

static void on_signal(uv_signal_t *handle, int number)
{
    (void)number;
    nbf_loop_stop(handle->loop->data);
}

static void on_tick(uv_timer_t *timer)
{
    nbf_loop *loop = timer->loop->data;
    loop->tick(loop->context);
}

bool nbf_loop_open(nbf_loop *loop, void (*tick)(void *context), void *context)
{
    static const int numbers[] = {SIGINT, SIGTERM};
    *loop = (nbf_loop){.tick = tick, .context = context};
    int error = uv_loop_init(&loop->uv);
    if (error) {
        nbf_fail(NBF_EXIT_FAILED, "cannot start the event loop: %s", uv_strerror(error));
        return false;
    }
    loop->uv.data = loop;
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        uv_signal_init(&loop->uv, &loop->signals[i]);
        uv_signal_start(&loop->signals[i], on_signal, numbers[i]);
    }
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
