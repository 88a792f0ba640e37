#include "daemon/streaming/tunnel.h"

#include <string.h>

#include "daemon/loop/alarm.h"
#include "daemon/net/udp.h"
#include "daemon/support/report.h"
#include "proto/numbers.h"

typedef struct {
    const nbf_tunnel_stage *stage;
    nbf_loop loop;
    nbf_alarm alarm;
    nbf_udp *input, *output;
    uint64_t started;
    bool warned;
} tunnel;

bool nbf_parse_stream_memory(const char *text, void *value, nbf_problem *problem)
{
    uint64_t size;
    if (!nbf_parse_size(text, &size, problem))
        return false;
    if (size < NBF_MEBIBYTE || size > 1024 * NBF_MEBIBYTE)
        return nbf_problem_set(problem, "'%s' is not from 1M to 1G", text);
    *(size_t *)value = (size_t)size;
    return true;
}

/* Returns false if the socket takes no more for now. */
static bool queue_what_is_due(tunnel *t, uint64_t now)
{
    for (;;) {
        uint8_t *room =
            nbf_udp_reserve(t->output, NBFEC_STREAM_MAX_DATAGRAM + NBFEC_STREAM_MAX_OVERHEAD);
        nbfec_datagram datagram;
        if (!room && !nbf_udp_flush(t->output))
            return false;
        int status = room ? t->stage->take(t->stage->context, &datagram, now) : 0;
        if (status == 1) {
            memcpy(room, datagram.bytes, datagram.size);
            nbf_udp_commit(t->output, datagram.size);
        } else if (status < 0 && !t->warned) {
            t->warned = true;
            nbf_warn("dropping datagrams: %s", nbfec_strerror(status));
        } else if (room && status == 0) {
            return true;
        }
    }
}

/* While the output lags, the listening socket's buffer has to take over. */
static void pump(void *context)
{
    tunnel *t = context;
    bool flowing = queue_what_is_due(t, uv_hrtime()) && nbf_udp_flush(t->output);
    nbf_udp_pause(t->input, !flowing);
    nbf_alarm_set(&t->alarm, flowing ? t->stage->deadline(t->stage->context) : NBF_NEVER);
}

static void on_received(void *context, const nbf_incoming *datagrams, size_t count)
{
    tunnel *t = context;
    uint64_t now = uv_hrtime();
    for (size_t i = 0; i < count; i++) {
        t->stage->push(t->stage->context, datagrams[i].bytes, datagrams[i].size, now);
        /* A batch of large datagrams could fill a small memory. */
        if (datagrams[i].size > 2048)
            queue_what_is_due(t, now);
    }
    pump(t);
}

static void report(tunnel *t, bool last)
{
    nbf_tunnel_counts counts = {nbf_udp_overflow(t->input), nbf_udp_count(t->output)->refused,
                                uv_hrtime() - t->started};
    t->stage->report(t->stage->context, counts, last);
}

static void on_tick(void *context)
{
    report(context, false);
}

int nbf_tunnel_run(const nbf_tunnel_stage *stage, nbf_ends ends, bool inbound)
{
    nbf_problem problem;
    if (!nbf_ends_settle(&ends, inbound, &problem))
        return nbf_fail(NBF_EXIT_USAGE, "%s", problem.text);
    tunnel t = {.stage = stage, .started = uv_hrtime()};
    if (!nbf_loop_open(&t.loop, on_tick, &t))
        return NBF_EXIT_FAILED;
    if (nbf_alarm_open(&t.alarm, &t.loop, pump, &t))
        t.output = nbf_udp_towards(&t.loop, &ends.destination, &ends.sending,
                                   (nbf_udp_callbacks){.drained = pump, .context = &t});
    if (t.output)
        t.input = nbf_udp_listen(&t.loop, &ends.listen, &ends.listening,
                                 (nbf_udp_callbacks){.received = on_received, .context = &t});
    if (t.input)
        stage->announce(stage->context);
    nbf_loop_run(&t.loop);

    if (t.input) {
        queue_what_is_due(&t, NBFEC_STREAM_NEVER);
        nbf_udp_flush(t.output);
        report(&t, true);
    }
    nbf_udp_free(t.input);
    nbf_udp_free(t.output);
    nbf_alarm_close(&t.alarm);
    return t.loop.failed ? NBF_EXIT_FAILED : NBF_EXIT_DONE;
}
