/* A streaming server on libuv. It plays a file to its viewers, in 25 frames a second, and closes a
 * block after each frame. A viewer that sends back a datagram's number, as four big-endian bytes,
 * gets more repair for that block. `nbfec restore` is a viewer that never asks.
 *
 *     cc server.c -o server $(pkg-config --cflags --libs nbfec-proto libuv)
 *     ./server video.ts 127.0.0.1 6000 192.0.2.7 6000 */
#define _GNU_SOURCE
#include <nbfec/stream.h>
#include <stdio.h>
#include <stdlib.h>
#include <uv.h>

enum {
    DATAGRAM_SIZE = 1316,
    FRAME_DATAGRAMS = 20,
    FRAME_MILLISECONDS = 40,
    LATENCY_MILLISECONDS = 300,
    MOST_VIEWERS = 16
};
#define MILLISECOND UINT64_C(1000000)

static FILE *file;
static nbfec_stream_sender *sender;
static uv_udp_t udp;
static uv_timer_t frame_timer, repair_timer;
static struct sockaddr_in viewers[MOST_VIEWERS];
static int viewer_count;

static void check(int result, const char *(*explain)(int))
{
    if (result < 0) {
        fprintf(stderr, "server: %s\n", explain(result));
        exit(1);
    }
}

/* What the socket has no room for is one more loss to repair. */
static void send_to(const struct sockaddr_in *viewer, nbfec_datagram datagram)
{
    uv_buf_t buffer = uv_buf_init((char *)datagram.bytes, (unsigned)datagram.size);
    uv_udp_try_send(&udp, &buffer, 1, (const struct sockaddr *)viewer);
}

/* Sends all that is due, and asks to be called at the next deadline. */
static void send_due(uv_timer_t *timer)
{
    uint64_t now = uv_hrtime();
    nbfec_datagram datagram;
    while (nbfec_stream_sender_take(sender, &datagram, now) == 1)
        for (int i = 0; i < viewer_count; i++)
            send_to(&viewers[i], datagram);
    uint64_t deadline = nbfec_stream_sender_deadline(sender);
    if (deadline != NBFEC_STREAM_NEVER)
        uv_timer_start(timer, send_due, (deadline - now) / MILLISECOND + 1, 0);
}

static void on_end(uv_timer_t *timer)
{
    uv_stop(timer->loop);
}

static void on_frame(uv_timer_t *timer)
{
    uint64_t now = uv_hrtime();
    char bytes[DATAGRAM_SIZE];
    size_t size;
    for (int i = 0; i < FRAME_DATAGRAMS && (size = fread(bytes, 1, sizeof bytes, file)) > 0; i++)
        check(nbfec_stream_sender_push(sender, bytes, size, now), nbfec_strerror);
    nbfec_stream_sender_close_block(sender, now);
    send_due(&repair_timer);
    if (feof(file) || ferror(file))
        uv_timer_start(timer, on_end, 2 * LATENCY_MILLISECONDS, 0);
}

static void lend_buffer(uv_handle_t *handle, size_t wanted, uv_buf_t *buffer)
{
    (void)handle, (void)wanted;
    static uint32_t number;
    *buffer = uv_buf_init((char *)&number, sizeof number);
}

/* Only viewers are answered, since the reply is far larger than the request. */
static void on_request(uv_udp_t *handle, ssize_t size, const uv_buf_t *buffer,
                       const struct sockaddr *address, unsigned flags)
{
    (void)handle;
    const struct sockaddr_in *from = (const struct sockaddr_in *)address;
    nbfec_datagram datagram;
    for (int i = 0; i < viewer_count && size == sizeof(uint32_t) && !flags; i++)
        if (from->sin_addr.s_addr == viewers[i].sin_addr.s_addr &&
            from->sin_port == viewers[i].sin_port &&
            nbfec_stream_sender_more_repair(sender, ntohl(*(uint32_t *)buffer->base), &datagram) ==
                1)
            send_to(&viewers[i], datagram);
}

int main(int count, char **words)
{
    if (count < 4 || count % 2 != 0 || count > 2 + 2 * MOST_VIEWERS) {
        fprintf(stderr, "usage: server FILE IPV4 PORT [IPV4 PORT...]\n");
        return 2;
    }
    if (!(file = fopen(words[1], "rb"))) {
        perror(words[1]);
        return 1;
    }
    for (int i = 2; i < count; i += 2)
        check(uv_ip4_addr(words[i], atoi(words[i + 1]), &viewers[viewer_count++]), uv_strerror);

    check(nbfec_stream_sender_new(&sender, NULL), nbfec_strerror);
    nbfec_stream_sender_set_latency(sender, LATENCY_MILLISECONDS * MILLISECOND);
    nbfec_stream_sender_set_max_loss(sender, 0.1);

    uv_loop_t *loop = uv_default_loop();
    check(uv_udp_init(loop, &udp), uv_strerror);
    check(uv_udp_recv_start(&udp, lend_buffer, on_request), uv_strerror);
    uv_timer_init(loop, &repair_timer);
    uv_timer_init(loop, &frame_timer);
    uv_timer_start(&frame_timer, on_frame, 0, FRAME_MILLISECONDS);
    uv_run(loop, UV_RUN_DEFAULT);

    nbfec_stream_sender_free(sender);
    return ferror(file) != 0;
}
