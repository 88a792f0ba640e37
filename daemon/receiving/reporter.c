#include "daemon/receiving/reporter.h"

#include <string.h>
#include <unistd.h>

#include "daemon/support/report.h"

static size_t kept(const nbf_reporter *reporter)
{
    return (size_t)nbf_least(reporter->count, NBF_MAX_REPORTS);
}

static uint64_t next_due(const nbf_reporter *reporter)
{
    uint64_t due = NBF_NEVER;
    for (size_t i = 0; i < kept(reporter); i++)
        due = nbf_least(due, reporter->reports[i].completion.due);
    return due;
}

static void on_timer(uv_timer_t *timer);

static void schedule(nbf_reporter *reporter, uint64_t now)
{
    uint64_t due = next_due(reporter);
    if (due != NBF_NEVER && !reporter->loop->stopping)
        uv_timer_start(&reporter->timer, on_timer,
                       (due - nbf_least(due, now)) / NBF_MILLISECOND + 1, 0);
}

static void on_reply(void *context, const nbf_incoming *datagrams, size_t count)
{
    nbf_reporter *reporter = context;
    for (size_t i = 0; i < count; i++) {
        nbf_datagram datagram;
        if (nbf_cipher_read(reporter->cipher, &datagram, datagrams[i].bytes, datagrams[i].size) ==
            NBF_DATAGRAM_GOOD)
            nbf_reporter_hear(reporter, &datagram, uv_hrtime());
    }
}

static nbf_udp *socket_for(nbf_reporter *reporter, nbf_report *report)
{
    if (reporter->listening)
        return reporter->listening;
    nbf_udp **own = &reporter->own[report->sender.any.sa_family == AF_INET6];
    if (*own)
        return *own;
    nbf_problem problem;
    *own = nbf_udp_try_towards(reporter->loop, &report->sender, &(nbf_socket_options){0},
                               (nbf_udp_callbacks){.received = on_reply, .context = reporter},
                               &problem);
    if (!*own && !report->warned)
        nbf_warn("cannot report the delivery to its sender: %s", problem.text);
    report->warned = true;
    return *own;
}

static void send_report(nbf_reporter *reporter, nbf_report *report, bool finishing)
{
    nbf_udp *udp = socket_for(reporter, report);
    uint8_t *bytes = udp ? nbf_udp_reserve(udp, NBF_MAX_OVERHEAD + NBF_MAX_RECEIVER_NAME) : NULL;
    if (!bytes)
        return;
    nbf_datagram datagram = {
        .type = NBF_TYPE_REPORT,
        .sequence = reporter->sequence++,
        .transfer = report->completion.transfer,
        .receiver = reporter->id,
        .finishing = finishing,
        .payload = (const uint8_t *)reporter->name,
        .payload_size = strlen(reporter->name),
    };
    nbf_udp_commit_to(udp, nbf_cipher_write(reporter->cipher, &datagram, bytes), &report->sender);
    nbf_udp_flush(udp);
}

static void on_timer(uv_timer_t *timer)
{
    nbf_reporter *reporter = timer->data;
    uint64_t now = uv_hrtime();
    for (size_t i = 0; i < kept(reporter); i++)
        if (nbf_completion_take(&reporter->reports[i].completion, now))
            send_report(reporter, &reporter->reports[i], false);
    schedule(reporter, now);
}

void nbf_reporter_open(nbf_reporter *reporter, nbf_loop *loop, nbf_cipher *cipher,
                       nbf_udp *listening)
{
    *reporter = (nbf_reporter){.loop = loop, .cipher = cipher, .listening = listening};
    if (uv_random(NULL, NULL, &reporter->id, sizeof reporter->id, 0, NULL) < 0)
        reporter->id = uv_hrtime() ^ (uint64_t)getpid() << 40;
    gethostname(reporter->name, NBF_MAX_RECEIVER_NAME);
    uv_timer_init(&loop->uv, &reporter->timer);
    reporter->timer.data = reporter;
}

void nbf_reporter_close(nbf_reporter *reporter)
{
    nbf_udp_free(reporter->own[0]);
    nbf_udp_free(reporter->own[1]);
}

void nbf_reporter_add(nbf_reporter *reporter, uint64_t transfer, const nbf_address *sender)
{
    uint64_t now = uv_hrtime();
    nbf_report *report = &reporter->reports[reporter->count++ % NBF_MAX_REPORTS];
    *report = (nbf_report){.sender = *sender};
    nbf_completion_init(&report->completion, transfer, reporter->id, now);
    schedule(reporter, now);
}

void nbf_reporter_finishing(nbf_reporter *reporter, uint64_t transfer, const nbf_address *sender)
{
    /* The report of the delivery will warn if there is no way back. */
    nbf_report report = {.completion.transfer = transfer, .sender = *sender, .warned = true};
    send_report(reporter, &report, true);
}

void nbf_reporter_hear(nbf_reporter *reporter, const nbf_datagram *datagram, uint64_t now)
{
    for (size_t i = 0; i < kept(reporter); i++) {
        nbf_completion *completion = &reporter->reports[i].completion;
        uint64_t due = completion->due;
        nbf_completion_hear(completion, datagram, now);
        if (completion->due < due)
            schedule(reporter, now);
    }
}

bool nbf_reporter_busy(const nbf_reporter *reporter)
{
    return next_due(reporter) != NBF_NEVER;
}
