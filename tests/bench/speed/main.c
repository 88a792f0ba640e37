/* Times each contender on the same blocks and losses, checks the bytes, and prints CSV.
 * report.py makes the tables from it. */
#define _POSIX_C_SOURCE 200809L
#include "contender.h"
#include "lib/field/random.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Contenders take turns, so that a drift in the machine's speed falls on all alike. */
#define CONTENDERS 6
#define ROUNDS 3
#define SECONDS_A_TURN 0.02
#define MOST_RUNS_A_TURN 200

typedef struct {
    const char *name;
    enum {
        ENCODE,
        DECODE,
        BUILD
    } kind;
    unsigned loss_percent;
    uint32_t first_id;
} task;

static const task tasks[] = {
    {"encode", ENCODE, 0, 0},      {"decode 0%", DECODE, 0, 0},
    {"decode 1%", DECODE, 1, 0},   {"decode 10%", DECODE, 10, 0},
    {"decode 50%", DECODE, 50, 0}, {"decode tail", DECODE, 0, 1U << 24},
    {"build", BUILD, 0, 0},
};

typedef struct {
    const contender *who;
    void *state;
    uint8_t *repair; /* what an encode must give */
    nbf_random losses;
    double times[ROUNDS * MOST_RUNS_A_TURN];
    size_t runs;
    size_t memory;
} entrant;

typedef struct {
    workload work;
    arrivals in;
    uint32_t most_arrivals;
    const task *task;
    bool cold;
} contest;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static void evict(const uint8_t *bytes, size_t size)
{
#ifdef __SSE2__
    for (size_t at = 0; at < size; at += 64)
        _mm_clflush(bytes + at);
    _mm_mfence();
#else
    static volatile uint8_t larger_than_caches[128 << 20];
    for (size_t at = 0; bytes && size && at < sizeof larger_than_caches; at += 64)
        larger_than_caches[at]++;
#endif
}

/* A fixed rate has only so many packets, so for that we draw until K of them arrive. */
static void lose_packets(contest *c, entrant *e)
{
    const workload *work = &c->work;
    uint32_t end = e->who->rateless ? UINT32_MAX : work->k + work->repair;
    do {
        uint32_t id = c->task->first_id;
        if (id != 0)
            id += nbf_random_below(&e->losses, 1U << 24);
        for (c->in.count = 0; id < end && c->in.count < c->most_arrivals; id++)
            if (nbf_random_below(&e->losses, 100) >= c->task->loss_percent)
                c->in.ids[c->in.count++] = id;
    } while (c->in.count < work->k);
    for (uint32_t i = 0; i < c->in.count; i++)
        e->who->packet(e->state, c->in.ids[i], c->in.packets + i * work->packet_size);
}

/* Clears the output, so that a run which does nothing cannot pass on the bytes of the last. */
static void prepare(const contest *c, const entrant *e, const uint8_t *input, size_t input_size)
{
    bool decoding = c->task->kind == DECODE;
    size_t size =
        (decoding || e->who == &plain_copy ? c->work.k : c->work.repair) * c->work.packet_size;
    uint8_t *out = e->who->output ? e->who->output(e->state, decoding, &size) : c->work.out;
    memset(out, 0, size);
    if (c->cold) {
        evict(input, input_size);
        evict(out, size);
    }
}

static double time_decode(contest *c, entrant *e)
{
    lose_packets(c, e);
    prepare(c, e, c->in.packets, c->in.count * c->work.packet_size);
    double start = now();
    bool done = e->who->decode(e->state, &c->in);
    double time = now() - start;
    if (e->who->gather)
        e->who->gather(e->state);
    require(done && memcmp(c->work.out, c->work.block, c->work.size) == 0, "a decode went wrong");
    return time;
}

static double time_encode(const contest *c, const entrant *e)
{
    prepare(c, e, c->work.block, c->work.size);
    double start = now();
    const uint8_t *repair = e->who->encode(e->state);
    double time = now() - start;
    size_t count = e->who == &plain_copy ? c->work.k : c->work.repair;
    const uint8_t *expected = e->who == &plain_copy ? c->work.block : e->repair;
    require(memcmp(repair, expected, count * c->work.packet_size) == 0, "an encode went wrong");
    return time;
}

static double time_once(contest *c, entrant *e)
{
    if (c->task->kind == BUILD) {
        double start = now();
        e->who->build(e->state);
        return now() - start;
    }
    return c->task->kind == ENCODE ? time_encode(c, e) : time_decode(c, e);
}

static bool takes_part(const contest *c, const entrant *e)
{
    if (!e->state)
        return false;
    if (c->task->kind != DECODE)
        return c->task->kind == ENCODE || (e->who->build && !c->cold);
    return e->who->decode &&
           (e->who->rateless || (c->task->first_id == 0 && c->task->loss_percent <= 10));
}

/* The worst of some fixed patterns: fewer for larger blocks, which vary less. */
static void measure_memory(contest *c, entrant *e)
{
    e->losses = (nbf_random){0};
    for (size_t pattern = 0; pattern <= (32 << 20) / (c->work.size + (1 << 19)); pattern++) {
        lose_packets(c, e);
        size_t memory = e->who->memory(e->state, &c->in);
        e->memory = memory > e->memory ? memory : e->memory;
    }
}

/* The first run of a turn warms the contender's own memory, and does not count. A block too
 * large for any cache needs that only once. */
static void take_turn(contest *c, entrant *e, unsigned round)
{
    if (c->work.size < 32 << 20 || (round == 0 && !c->cold))
        time_once(c, e);
    double end = now() + SECONDS_A_TURN;
    for (unsigned run = 0; run == 0 || (run < MOST_RUNS_A_TURN && now() < end); run++)
        e->times[e->runs++] = time_once(c, e);
    if (e->who->memory && c->task->kind == DECODE && !c->cold && round == 0)
        measure_memory(c, e);
}

static int rising(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void hold_contest(contest *c, entrant *entrants, size_t count)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        for (entrant *e = entrants; e < entrants + count; e++) {
            if (round == 0)
                e->runs = e->memory = 0;
            e->losses = (nbf_random){round * 2 + c->cold};
            if (takes_part(c, e))
                take_turn(c, e, round);
        }
    }
    for (entrant *e = entrants; e < entrants + count; e++) {
        if (e->runs == 0)
            continue;
        qsort(e->times, e->runs, sizeof *e->times, rising);
        printf("%zu,%u,%s,%s,%s,%zu,%.9f,%zu\n", c->work.packet_size, c->work.k, c->task->name,
               c->cold ? "cold" : "warm", e->who->name, e->runs, e->times[e->runs / 2], e->memory);
    }
    fflush(stdout);
}

static void run_workload(uint32_t k, size_t packet_size)
{
    static const contender *const contenders[CONTENDERS] = {&plain_copy, &nbfec_best, &nbfec_avx2,
                                                            &wirehair,   &leopard,    &isal};
    static entrant entrants[CONTENDERS];
    uint32_t repair = k / 5 > 4 ? k / 5 : 4;
    size_t size = k * packet_size;
    uint8_t *block = allocate(size);
    nbf_random random = {k};
    for (size_t at = 0; at < size; at++)
        block[at] = (uint8_t)nbf_random_next(&random);
    contest c = {.work = {k, repair, packet_size, size, block, allocate(size + 4 * packet_size)},
                 .most_arrivals = k + k / 40 + 12};
    c.in.ids = allocate(c.most_arrivals * sizeof *c.in.ids);
    c.in.packets = allocate(c.most_arrivals * packet_size);

    for (size_t i = 0; i < COUNT(entrants); i++) {
        entrant *e = &entrants[i];
        e->who = contenders[i];
        e->state = e->who->open(e->who, &c.work);
        e->repair = allocate(repair * packet_size);
        for (uint32_t r = 0; e->state && e->who->packet && r < repair; r++)
            e->who->packet(e->state, k + r, e->repair + r * packet_size);
    }
    for (c.task = tasks; c.task < tasks + COUNT(tasks); c.task++) {
        for (int cold = 0; cold <= 1; cold++) {
            c.cold = cold;
            hold_contest(&c, entrants, COUNT(entrants));
        }
    }
    for (entrant *e = entrants; e < entrants + COUNT(entrants); e++) {
        if (e->state)
            e->who->close(e->state);
        free(e->repair);
    }
    free(block);
    free(c.work.out);
    free(c.in.ids);
    free(c.in.packets);
}

static unsigned next_size(const char **list)
{
    char *end;
    unsigned long size = strtoul(*list, &end, 10);
    require(size >= 1 && size <= 65535 && (*end == ',' || *end == '\0'),
            "a list holds numbers from 1 to 65535, with commas between them");
    *list = end + (*end == ',');
    return (unsigned)size;
}

int main(int argc, char **argv)
{
    const char *ks = "10,32,100,1000,4096,10000,50000";
    const char *sizes = "1280,188,1316,8192";
    for (int i = 1; i < argc; i += 2) {
        const char *flag = i + 1 < argc ? argv[i] : "";
        if (strcmp(flag, "--k") == 0)
            ks = argv[i + 1];
        else if (strcmp(flag, "--packet-size") == 0)
            sizes = argv[i + 1];
        else if (strcmp(flag, "--wirehair") == 0)
            wirehair_load(argv[i + 1]);
        else if (strcmp(flag, "--leopard") == 0)
            leopard_load(argv[i + 1]);
        else
            require(false, "the options are --k LIST, --packet-size LIST, --wirehair LIBRARY and "
                           "--leopard LIBRARY");
    }

    puts("packet_size,k,task,cache,codec,runs,seconds,memory");
    while (*sizes) {
        unsigned size = next_size(&sizes);
        for (const char *list = ks; *list;) {
            unsigned k = next_size(&list);
            fprintf(stderr, "bench: %u packets of %u bytes\n", k, size);
            run_workload(k, size);
        }
    }
    return 0;
}
