#include "daemon/receiving/output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uv.h>

#include "proto/numbers.h"

enum {
    TURN_MILLISECONDS = 100
};

/* How much a writable descriptor takes without blocking. O_NONBLOCK would tell, but it would also
 * change the descriptor for every process that shares it. */
static size_t room(mode_t kind)
{
    if (S_ISREG(kind) || S_ISBLK(kind))
        return SIZE_MAX;
    int queued;
    bool empty = S_ISFIFO(kind) && ioctl(STDOUT_FILENO, FIONREAD, &queued) == 0 && queued == 0;
    int capacity = empty ? fcntl(STDOUT_FILENO, F_GETPIPE_SZ) : 0;
    return capacity > 0 ? (size_t)capacity : PIPE_BUF;
}

bool nbf_output_write(const uint8_t *bytes, size_t size, uint64_t *total, nbf_problem *problem)
{
    struct stat status = {0};
    fstat(STDOUT_FILENO, &status);
    struct pollfd watch = {.fd = STDOUT_FILENO, .events = POLLOUT};
    uint64_t deadline = uv_hrtime() + TURN_MILLISECONDS * NBF_MILLISECOND;
    for (size_t done = 0; done < size && uv_hrtime() < deadline;) {
        if (poll(&watch, 1, TURN_MILLISECONDS) <= 0)
            continue;
        ssize_t count = write(STDOUT_FILENO, bytes + done,
                              (size_t)nbf_least(size - done, room(status.st_mode)));
        if (count < 0 && errno != EINTR && errno != EAGAIN)
            return nbf_problem_set(
                problem, "cannot write to standard output after %" PRIu64 " bytes: %s", *total,
                errno == EPIPE ? "the reader closed the pipe" : strerror(errno));
        done += count < 0 ? 0 : (size_t)count;
        *total += count < 0 ? 0 : (size_t)count;
    }
    return true;
}
