/* The receiver of streams, fed by real senders through a scripted network. A datagram begins with
 * its serial number, unless it is empty. */
#include "proto/bytes.h"
#include "proto/stream/sender.h"
#include "tests/fuzz/wire.h"

enum {
    SENDERS = 2,
    MAX_RUNS = 12,
    MAX_DATAGRAMS = 2500,
    MAX_BYTES = 1500000,
    SERIAL_SIZE = 2
};

typedef struct {
    wire net;
    nbfec_stream_receiver *receiver;
    nbfec_stream_sender *senders[SENDERS];
    uint32_t run_of[SENDERS], runs; /* a sender that starts anew begins another run */
    uint32_t next_of_run[MAX_RUNS];
    struct {
        uint32_t size, run;
        bool taken;
    } sent[MAX_DATAGRAMS];
    uint32_t count, bytes, taken, empty;
    bool unordered, lazy, refused;
} rig;

/* Each end has one piece of memory, as large as it was allowed. Fresh pages would be slow. */
static void *allocate(void *context, size_t size)
{
    void **piece = context;
    REQUIRE(size <= NBF_MEBIBYTE);
    return *piece ? *piece : (*piece = zeros(NBF_MEBIBYTE));
}

static void release(void *context, void *memory)
{
    REQUIRE(memory == *(void **)context);
}

static nbfec_stream_options options_for(const rig *test, size_t end)
{
    static void *pieces[SENDERS + 1];
    return (nbfec_stream_options){.memory = NBF_MEBIBYTE,
                                  .allocator = {allocate, release, &pieces[end]},
                                  .key = test->net.key};
}

static void check_taken(rig *test, const uint8_t *bytes, size_t size)
{
    if (!size) {
        REQUIRE(test->empty-- > 0);
        return;
    }
    uint32_t serial = (uint32_t)nbf_get(bytes, SERIAL_SIZE);
    REQUIRE(serial < test->count && size == test->sent[serial].size);
    REQUIRE(is_pattern(bytes + SERIAL_SIZE, size - SERIAL_SIZE, serial));
    REQUIRE(!test->sent[serial].taken);
    test->sent[serial].taken = true;
    uint32_t *next = &test->next_of_run[test->sent[serial].run];
    REQUIRE(test->unordered || serial >= *next);
    *next = serial + 1;
}

static void drain(rig *test, uint64_t now)
{
    nbfec_datagram datagram;
    int result;
    while ((result = nbfec_stream_receiver_take(test->receiver, &datagram, now)) == 1) {
        test->taken++;
        REQUIRE(datagram.size <= NBFEC_STREAM_MAX_DATAGRAM);
        if (!test->net.forged)
            check_taken(test, datagram.bytes, datagram.size);
    }
    /* A deadline that has passed would make the caller spin. */
    uint64_t deadline = nbfec_stream_receiver_deadline(test->receiver);
    REQUIRE(result == 0 && (deadline == NBFEC_STREAM_NEVER || deadline > now));
    REQUIRE(deadline == NBFEC_STREAM_NEVER || deadline - now <= 60 * NBF_SECOND);
}

static void arrive(void *context, const uint8_t *bytes, size_t size)
{
    rig *test = context;
    int result = nbfec_stream_receiver_push(test->receiver, bytes, size, test->net.now);
    REQUIRE(result == 0 || result == NBFEC_ERROR_BACKLOG);
    test->refused |= result != 0;
    if (!test->lazy)
        drain(test, test->net.now);
}

static void transmit(rig *test, nbfec_stream_sender *sender)
{
    nbfec_datagram datagram;
    while (nbfec_stream_sender_take(sender, &datagram, test->net.now) == 1)
        wire_carry(&test->net, datagram.bytes, datagram.size);
}

static void restart(rig *test, size_t which)
{
    static const uint32_t numbers[] = {0, 0, 50, 5000, INT32_MAX - 20, UINT32_MAX - 20};
    nbfec_stream_sender_free(test->senders[which]);
    nbfec_stream_options options = options_for(test, which);
    REQUIRE(nbfec_stream_sender_new(&test->senders[which], &options) == 0);
    uint32_t number = PICK(test->net.input, numbers);
    nbf_stream_sender_skip(test->senders[which], number, number);
    test->run_of[which] = test->runs++;
}

static void push(rig *test, size_t which, uint32_t size)
{
    static uint8_t bytes[NBFEC_STREAM_MAX_DATAGRAM];
    nbf_put(bytes, SERIAL_SIZE, test->count);
    size = size < SERIAL_SIZE ? 0 : size;
    fill_pattern(bytes + SERIAL_SIZE, size ? size - SERIAL_SIZE : 0, test->count);
    REQUIRE(nbfec_stream_sender_push(test->senders[which], bytes, size, test->net.now) == 0);
    test->sent[test->count].size = size;
    test->sent[test->count++].run = test->run_of[which];
    test->empty += !size;
    test->bytes += size;
    transmit(test, test->senders[which]);
}

static bool has_room(const rig *test)
{
    return test->count < MAX_DATAGRAMS && test->bytes < MAX_BYTES;
}

static void ask_for_repair(rig *test, nbfec_stream_sender *sender)
{
    uint32_t numbers[8];
    nbfec_datagram datagram;
    int count = nbfec_stream_receiver_lacks(test->receiver, numbers, COUNT(numbers));
    REQUIRE(count >= 0 && (size_t)count <= COUNT(numbers));
    for (int i = 0; i < count; i++)
        if (nbfec_stream_sender_more_repair(sender, numbers[i], &datagram) == 1)
            wire_carry(&test->net, datagram.bytes, datagram.size);
}

static void step(rig *test, script *input)
{
    static const uint32_t sizes[] = {4, 40, 40, 40, 200, 200, 1400, NBFEC_STREAM_MAX_DATAGRAM + 1};
    static const uint64_t latencies[] = {1, 20, 500, 60000};
    uint32_t choice = choose(input, 32), which = choice / 16;
    if (!test->senders[which] || (choice % 16 == 15 && test->runs < MAX_RUNS - SENDERS))
        restart(test, which);
    nbfec_stream_sender *sender = test->senders[which];
    if ((choice %= 16) < 7) {
        uint32_t size = choose(input, PICK(input, sizes));
        for (uint32_t i = choice < 6 ? choice : choose(input, 256); i + 1 > 0 && has_room(test);
             i--)
            push(test, which, size - nbf_least(size, i % 3));
    } else if (choice < 9) {
        REQUIRE(nbfec_stream_sender_close_block(sender, test->net.now) == 0);
    } else if (choice < 11) {
        wire_wait(&test->net);
        drain(test, test->net.now);
    } else if (choice == 11) {
        ask_for_repair(test, sender);
    } else if (choice == 12) {
        uint64_t latency = PICK(input, latencies) * NBF_MILLISECOND;
        REQUIRE(nbfec_stream_sender_set_latency(sender, latency) == 0);
    } else if (choice == 13) {
        REQUIRE(nbfec_stream_sender_set_repair(sender, choose(input, 8) / 4.0) == 0);
    } else if (choice == 14) {
        test->lazy = choose(input, 4) == 3;
    }
    transmit(test, sender);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    script input = begin_script(bytes, size);
    rig *test = zeros(sizeof *test);
    wire_open(&test->net, &input, arrive, test);
    nbfec_stream_options options = options_for(test, SENDERS);
    options.unordered = test->unordered = choose(&input, 2);
    REQUIRE(nbfec_stream_receiver_new(&test->receiver, &options) == 0);
    while (input.size && has_room(test))
        step(test, &input);
    wire_close(&test->net);
    drain(test, NBFEC_STREAM_NEVER);

    const nbfec_stream_receiver_counts *counts = nbfec_stream_receiver_count(test->receiver);
    REQUIRE(counts->received + counts->repaired == test->taken);
    if (!test->net.forged && !test->net.lost && !test->net.delayed && !test->refused)
        REQUIRE(test->taken == test->count);
    nbfec_stream_receiver_free(test->receiver);
    for (size_t i = 0; i < SENDERS; i++)
        nbfec_stream_sender_free(test->senders[i]);
    free(test);
    return 0;
}
