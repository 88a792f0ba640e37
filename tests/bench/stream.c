/* The stream library in virtual time: what loss it leaves, beside an ideal MDS code and a row and
 * column XOR on the same losses, and its speed on one core. Fails if a target is missed. */
#define _POSIX_C_SOURCE 200809L
#include <nbfec/stream.h>
#include <string.h>
#include <time.h>

#include "lib/analysis/channel.h"
#include "proto/datagram.h"
#include "proto/numbers.h"
#include "require.h"

enum {
    SIZE = 1316,
    DATAGRAMS = 4000000,
    SIDE = 10,
    POOL = 1024,
    TALLIES = 4096
};

static uint8_t pool[POOL][SIZE];

/* What became of one block on the link. */
typedef struct {
    uint32_t first, source_lost, repair_arrived;
} tally;

typedef struct {
    nbfec_stream_sender *sender;
    nbfec_stream_receiver *receiver;
    nbf_channel channel;
    uint64_t delivered;
    tally *tallies; /* by first number; NULL when timing */
    uint64_t mds_lost;
} pair;

/* An MDS code rebuilds a block from any K of its packets, and nothing from fewer. */
static void settle(pair *p, tally *block)
{
    if (block->repair_arrived < block->source_lost)
        p->mds_lost += block->source_lost;
    *block = (tally){0};
}

static void count_fate(pair *p, nbfec_datagram wire, bool lost)
{
    nbf_datagram datagram;
    require(nbf_datagram_read(&datagram, wire.bytes, wire.size) == NBF_DATAGRAM_GOOD, "unreadable");
    tally *block = &p->tallies[datagram.first % TALLIES];
    if (block->first != datagram.first)
        settle(p, block);
    block->first = datagram.first;
    block->source_lost += lost && !datagram.source_packets;
    block->repair_arrived += !lost && datagram.source_packets;
}

static void serve(pair *p, uint64_t now)
{
    nbfec_datagram datagram;
    while (nbfec_stream_sender_take(p->sender, &datagram, now) == 1) {
        bool lost = nbf_channel_loses(&p->channel);
        if (p->tallies)
            count_fate(p, datagram, lost);
        if (!lost)
            nbfec_stream_receiver_push(p->receiver, datagram.bytes, datagram.size, now);
    }
    while (nbfec_stream_receiver_take(p->receiver, &datagram, now) == 1) {
        uint16_t index;
        memcpy(&index, datagram.bytes, sizeof index);
        require(datagram.size == SIZE && !memcmp(datagram.bytes, pool[index % POOL], SIZE),
                "a datagram came out changed");
        p->delivered++;
    }
}

/* Returns the bytes sent for each of the stream's. */
static double run(pair *p, const nbf_channel_model *model, uint32_t count, double rate)
{
    require(!nbfec_stream_sender_new(&p->sender, NULL) &&
                !nbfec_stream_receiver_new(&p->receiver, NULL),
            "cannot make a stream");
    nbf_channel_init(&p->channel, model, 1);
    uint64_t now = 0, interval = (uint64_t)(8e9 * SIZE / rate);
    for (uint32_t i = 0; i < count; i++, now += interval) {
        require(!nbfec_stream_sender_push(p->sender, pool[i % POOL], SIZE, now), "cannot push");
        serve(p, now);
    }
    for (int i = 0; i < 200; i++)
        serve(p, now += NBF_MILLISECOND);
    double cost = (double)nbfec_stream_sender_count(p->sender)->bytes / count / SIZE;
    nbfec_stream_sender_free(p->sender);
    nbfec_stream_receiver_free(p->receiver);
    return cost;
}

/* The last row and column hold the parity. */
typedef bool matrix[SIDE + 1][SIDE + 1];

static bool mend_line(matrix lost, int line, bool row)
{
    int count = 0, last = 0;
    for (int i = 0; i <= SIDE; i++)
        if (row ? lost[line][i] : lost[i][line])
            count++, last = i;
    if (count == 1)
        *(row ? &lost[line][last] : &lost[last][line]) = false;
    return count == 1;
}

static uint64_t left_after_xor(matrix lost)
{
    for (bool progress = true; progress;) {
        progress = false;
        for (int line = 0; line < 2 * SIDE; line++)
            progress |= mend_line(lost, line / 2, line % 2);
    }
    uint64_t count = 0;
    for (int i = 0; i < SIDE * SIDE; i++)
        count += lost[i / SIDE][i % SIDE];
    return count;
}

/* Each row is followed by its parity, and by one column's parity of the matrix before. */
static uint64_t xor_lost(const nbf_channel_model *model)
{
    nbf_channel channel;
    nbf_channel_init(&channel, model, 1);
    matrix lost[2] = {0};
    uint64_t count = 0;
    for (int n = 0; n <= DATAGRAMS / (SIDE * SIDE); n++) {
        for (int row = 0; row < SIDE; row++) {
            for (int column = 0; column <= SIDE; column++)
                lost[n % 2][row][column] = nbf_channel_loses(&channel);
            lost[!(n % 2)][SIDE][row] = nbf_channel_loses(&channel);
        }
        count += left_after_xor(lost[!(n % 2)]);
    }
    return count;
}

static bool measure_loss(void)
{
    static const nbf_channel_model models[] = {
        {.loss = 0.1},
        {.loss = 0.1, .burst = 2},
        {.loss = 0.1, .burst = 5},
        {.loss = 0.1, .burst = 10},
        {.loss = 0.02, .burst = 5},
        {.loss = 0.02, .burst = 10},
    };
    static tally tallies[TALLIES];
    printf("\n### Still lost, of a million\n\n"
           "| loss | mean burst | bytes ÷ stream | nbfec | ideal MDS | 10×10 XOR |\n"
           "| --- | --- | ---: | ---: | ---: | ---: |\n");
    bool met = true;
    for (size_t i = 0; i < sizeof models / sizeof *models; i++) {
        pair p = {.tallies = tallies};
        double cost = run(&p, &models[i], DATAGRAMS, 20e6), scale = 1e6 / DATAGRAMS;
        for (size_t block = 0; block < TALLIES; block++)
            settle(&p, &tallies[block]);
        double lost = scale * (double)(DATAGRAMS - p.delivered);
        printf(models[i].burst ? "| %g%% | %g |" : "| %g%% | independent |", 100 * models[i].loss,
               models[i].burst);
        printf(" %.3f | %.0f | %.0f | %.0f |\n", cost, lost, scale * (double)p.mds_lost,
               scale * (double)xor_lost(&models[i]));
        met &= i > 0 || (lost <= 100 && cost <= 1.40);
    }
    return met;
}

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool measure_speed(void)
{
    static uint8_t copy[POOL][SIZE];
    void *(*volatile move)(void *, const void *, size_t) = memcpy;
    const uint32_t count = 1000000;
    const double gigabits = 8e-9 * SIZE * count, rates[] = {20e6, 500e6, 5e9};
    double start = seconds();
    for (uint32_t i = 0; i < count; i++)
        move(copy[i % POOL], pool[i % POOL], SIZE);
    double memcpy_speed = gigabits / (seconds() - start);
    printf("\n### Both ends on one core at 10%% loss; memcpy makes %.0f Gbit/s\n\n"
           "| the stream's rate | Gbit/s |\n| --- | ---: |\n",
           memcpy_speed);
    bool met = true;
    for (size_t i = 0; i < sizeof rates / sizeof *rates; i++) {
        pair p = {0};
        start = seconds();
        run(&p, &(nbf_channel_model){.loss = 0.1}, count, rates[i]);
        double speed = gigabits / (seconds() - start);
        printf("| %g Mbit/s | %.1f |\n", rates[i] / 1e6, speed);
        met &= (speed >= 5 || speed >= memcpy_speed / 10) && p.delivered >= count - count / 10000;
    }
    return met;
}

int main(void)
{
    nbf_random random = {1};
    for (size_t index = 0; index < POOL; index++) {
        for (size_t i = 0; i < SIZE; i++)
            pool[index][i] = (uint8_t)nbf_random_next(&random);
        memcpy(pool[index], &(uint16_t){(uint16_t)index}, sizeof(uint16_t));
    }
    bool frugal = measure_loss(), fast = measure_speed();
    require(frugal && fast, "a target is missed");
    return 0;
}
