#include "daemon/support/interrupt.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "proto/numbers.h"

/* When the first signal came, or 0. Any thread may take a signal. */
static atomic_ullong first;
static int event = -1;

static void on_signal(int number)
{
    int kept = errno; // NOLINT(bugprone-signal-handler): errno is safe to use here
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    unsigned long long now = (uint64_t)clock.tv_sec * NBF_SECOND + (uint64_t)clock.tv_nsec + 1;
    unsigned long long before = 0;
    if (atomic_compare_exchange_strong(&first, &before, now)) {
        ssize_t unused = write(event, &(uint64_t){1}, sizeof(uint64_t));
        (void)unused;
    } else if (now > before + NBF_SECOND) {
        /* Not any sooner, since timeout(1) sends its signal twice. */
        signal(number, SIG_DFL);
        raise(number);
    }
    errno = kept;
}

int nbf_catch_interrupts(void)
{
    if (event < 0)
        event = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    return event;
}

bool nbf_interrupted(void)
{
    return first != 0;
}
