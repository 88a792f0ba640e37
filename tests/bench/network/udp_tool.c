/* What nbfec link is measured with, on loopback. It shares no code with the link.
 *
 *   udp-tool relay PORT TO_PORT    a bare recvmmsg and sendmmsg relay, until killed
 *   udp-tool load PORT TO_PORT SIZE    sends to TO_PORT, and prints the datagrams a second that
 *                                      come back to PORT
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum {
    BATCH = 64,
    LARGEST = 2048,
    /* Few enough for a default socket buffer, so that nothing is lost. */
    IN_FLIGHT = 128,
    SECONDS = 2
};

static struct mmsghdr messages[BATCH];
static struct iovec parts[BATCH];
static char bytes[BATCH][LARGEST];

static void need(int result, const char *action)
{
    if (result < 0) {
        perror(action);
        exit(1);
    }
}

static int open_socket(const char *port, int listening)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)atoi(port)),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int made = socket(AF_INET, SOCK_DGRAM, 0);
    setsockopt(made, SOL_SOCKET, SO_RCVBUF, &(int){16 << 20}, sizeof(int));
    need(listening ? bind(made, (struct sockaddr *)&address, sizeof address)
                   : connect(made, (struct sockaddr *)&address, sizeof address),
         port);
    return made;
}

static void prepare(size_t size)
{
    for (int i = 0; i < BATCH; i++) {
        parts[i] = (struct iovec){bytes[i], size};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &parts[i], .msg_iovlen = 1};
    }
}

static void relay(int input, int output)
{
    for (;;) {
        prepare(LARGEST);
        int count = recvmmsg(input, messages, BATCH, MSG_WAITFORONE, NULL);
        need(count, "recvmmsg");
        for (int i = 0; i < count; i++)
            parts[i].iov_len = messages[i].msg_len;
        need(sendmmsg(output, messages, (unsigned)count, 0), "sendmmsg");
    }
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void load(int input, int output, size_t size)
{
    setsockopt(input, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = 5},
               sizeof(struct timeval));
    prepare(size);
    long sent = 0, received = 0;
    double start = now();
    while (now() < start + SECONDS) {
        for (; sent + BATCH <= received + IN_FLIGHT; sent += BATCH)
            need(sendmmsg(output, messages, BATCH, 0), "sendmmsg");
        int count = recvmmsg(input, messages, BATCH, MSG_WAITFORONE, NULL);
        need(count, "recvmmsg");
        received += count;
    }
    printf("%.0f\n", (double)received / (now() - start));
}

int main(int count, char **words)
{
    if (count == 4 && strcmp(words[1], "relay") == 0)
        relay(open_socket(words[2], 1), open_socket(words[3], 0));
    if (count != 5 || strcmp(words[1], "load") != 0 || atoi(words[4]) > LARGEST)
        return 2;
    load(open_socket(words[2], 1), open_socket(words[3], 0), (size_t)atoi(words[4]));
    return 0;
}
