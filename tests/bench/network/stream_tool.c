/* stream-tool PORT TO_PORT MEGABITS: sends a paced stream to TO_PORT on loopback. Of what comes
 * back to PORT, it prints the rate, the share that is missing, and the median and 99th percentile
 * of the delay in milliseconds. The system stamps arrivals, so our own waking does not count. */
#include <arpa/inet.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#include "tests/bench/require.h"

enum {
    SIZE = 1316,
    SECONDS = 5
};

typedef struct {
    long number;
    double time;
    char padding[SIZE];
} probe;

static double seconds_of(struct timespec time)
{
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return seconds_of(time);
}

static struct sockaddr_in loopback(const char *port)
{
    return (struct sockaddr_in){
        AF_INET, htons((uint16_t)atoi(port)), {htonl(INADDR_LOOPBACK)}, {0}};
}

/* Returns false if none is waiting. */
static bool receive(int own, double *delay, long *last)
{
    probe got;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    struct msghdr message = {.msg_iov = &(struct iovec){&got, sizeof got},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    ssize_t size = recvmsg(own, &message, MSG_DONTWAIT);
    if (size < 0)
        return false;
    require(size == SIZE && got.number > *last, "a datagram is changed, repeated or out of order");
    *last = got.number;
    struct timespec arrival;
    memcpy(&arrival, control + CMSG_LEN(0), sizeof arrival);
    *delay = seconds_of(arrival) - got.time;
    return true;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int count, char **words)
{
    require(count == 4, "usage: stream-tool PORT TO_PORT MEGABITS");
    struct sockaddr_in from = loopback(words[1]), to = loopback(words[2]);
    int own = socket(AF_INET, SOCK_DGRAM, 0);
    setsockopt(own, SOL_SOCKET, SO_RCVBUF, &(int){16 << 20}, sizeof(int));
    setsockopt(own, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int));
    require(bind(own, (struct sockaddr *)&from, sizeof from) == 0, "cannot bind");

    double interval = 8e-6 * SIZE / atof(words[3]), start = now(), end = start;
    long total = (long)(SECONDS / interval), received = 0, last = -1;
    double *delays = malloc((size_t)total * sizeof *delays);
    require(delays, "out of memory");
    for (probe next = {0}; next.number < total || now() < end + 0.5;) {
        for (; next.number < total && (next.time = now()) >= start + (double)next.number * interval;
             next.number++) {
            sendto(own, &next, SIZE, 0, (struct sockaddr *)&to, sizeof to);
            end = next.time;
        }
        while (received < total && receive(own, &delays[received], &last))
            received++;
        nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
    }
    require(received > 0, "nothing came back");
    qsort(delays, (size_t)received, sizeof *delays, compare);
    printf("%f %f %f %f\n", 8e-6 * SIZE * (double)received / (end + interval - start),
           1 - (double)received / (double)total, 1e3 * delays[received / 2],
           1e3 * delays[received * 99 / 100]);
    free(delays);
    return 0;
}
