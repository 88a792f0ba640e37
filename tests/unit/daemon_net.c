/* Batches and offloads, over real sockets on loopback. */
#include "tests/unit/testing.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "daemon/net/inbox.h"
#include "daemon/net/outbox.h"
#include "daemon/net/socket.h"

typedef struct {
    nbf_address address;
    int in, out;
    nbf_inbox *inbox;
    nbf_outbox *outbox;
} path;

static path open_path(bool segmenting, bool joining)
{
    path result;
    nbf_problem problem;
    const nbf_socket_options options = {0};
    assert_true(nbf_parse_listening_address("127.0.0.1:0", &result.address, &problem));
    result.in = nbf_socket_listening(&result.address, &options, &problem);
    result.out = nbf_socket_towards(&result.address, &options, &problem);
    assert_true(result.in >= 0 && result.out >= 0);
    result.inbox = nbf_inbox_new(result.in, NBF_MAX_INBOX_SLOTS, joining);
    result.outbox = nbf_outbox_new(result.out, segmenting);
    return result;
}

static void close_path(path *over)
{
    nbf_inbox_free(over->inbox);
    nbf_outbox_free(over->outbox);
    close(over->in);
    close(over->out);
}

static void fill(uint8_t *bytes, size_t size, size_t number)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(number * 31 + i);
}

static void send_all(path *over, const size_t *sizes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint8_t *bytes = nbf_outbox_reserve(over->outbox, sizes[i]);
        assert_non_null(bytes);
        fill(bytes, sizes[i], i);
        nbf_outbox_commit(over->outbox, sizes[i], &over->address);
    }
    uint64_t sent = 0;
    assert_int_equal(nbf_outbox_send(over->outbox, &sent), 0);
    assert_int_equal(sent, count);
}

static void cross(path *over, const size_t *sizes, size_t count)
{
    send_all(over, sizes, count);
    for (size_t next = 0; next < count;) {
        if (!nbf_inbox_holds(over->inbox))
            assert_int_equal(poll(&(struct pollfd){over->in, POLLIN, 0}, 1, 10000), 1);
        nbf_incoming datagrams[7];
        size_t taken = nbf_inbox_take(over->inbox, datagrams, COUNT(datagrams));
        for (size_t i = 0; i < taken; i++, next++) {
            static uint8_t expected[65536];
            assert_in_range(next, 0, count - 1);
            fill(expected, sizes[next], next);
            assert_int_equal(datagrams[i].size, sizes[next]);
            assert_memory_equal(datagrams[i].bytes, expected, sizes[next]);
        }
    }
}

static void cross_runs_and_mixtures(path *over)
{
    static const size_t mixed[] = {100, 100, 99, 100, 0, 0, 100, 101, 1, 1, 0, 65507, 40000, 40000};
    cross(over, mixed, COUNT(mixed));
    for (size_t size = 40; size <= 1440; size += 1400) {
        size_t run[100];
        for (size_t i = 0; i < COUNT(run); i++)
            run[i] = size;
        cross(over, run, COUNT(run));
    }
}

static void boundaries_survive_every_offload(void **state)
{
    (void)state;
    for (int choice = 0; choice < 4; choice++) {
        path over = open_path(choice & 1, choice & 2);
        cross_runs_and_mixtures(&over);
        close_path(&over);
    }
}

static void a_refused_offload_falls_back_to_single_datagrams(void **state)
{
    (void)state;
    path over = open_path(true, true);
    /* The system refuses to segment without checksums. */
    assert_int_equal(setsockopt(over.out, SOL_SOCKET, SO_NO_CHECK, &(int){1}, sizeof(int)), 0);
    cross_runs_and_mixtures(&over);
    close_path(&over);
}

static void overflow_is_what_was_sent_but_never_read(void **state)
{
    (void)state;
    for (int offload = 0; offload < 2; offload++) {
        path over = open_path(offload, offload);
        assert_int_equal(setsockopt(over.in, SOL_SOCKET, SO_RCVBUF, &(int){20000}, sizeof(int)), 0);
        static const size_t sizes[] = {1000, 1000, 1000, 1000, 1000};
        for (int round = 0; round < 100; round++)
            send_all(&over, sizes, COUNT(sizes));
        size_t read = 0;
        nbf_incoming datagrams[64];
        while (poll(&(struct pollfd){over.in, POLLIN, 0}, 1, 100) || nbf_inbox_holds(over.inbox))
            read += nbf_inbox_take(over.inbox, datagrams, COUNT(datagrams));
        assert_in_range(read, 1, 100);
        assert_int_equal(nbf_inbox_overflow(over.inbox), 500 - read);
        close_path(&over);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(boundaries_survive_every_offload),
        cmocka_unit_test(a_refused_offload_falls_back_to_single_datagrams),
        cmocka_unit_test(overflow_is_what_was_sent_but_never_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
