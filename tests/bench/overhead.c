/* Measures how many packets beyond K the fountain profile needs, and holds each K and each
 * channel to its limit. Prints a Markdown table, and fails if a limit is passed.
 *
 *   overhead            all sizes
 *   overhead K...       only these
 *   overhead --search   the seed variants of short codes, for lib/code/variants.c */
#include "lib/analysis/trial.h"
#include "lib/code/code.h"
#include "tests/bench/require.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define JOIN_POINTS 100

typedef struct {
    nbf_trial trial;
    nbfec_code *code;
    uint32_t k;
    unsigned trials;
    nbf_random seeds;
} subject;

static double mean_overhead(subject *s, nbf_channel_model model, uint32_t first_id, unsigned trials)
{
    uint64_t extra = 0;
    for (unsigned i = 0; i < trials; i++) {
        nbf_channel channel;
        nbf_channel_init(&channel, &model, nbf_random_next(&s->seeds));
        /* Each phase of a period in turn, and a chain that may start in a burst. */
        for (unsigned skip = model.period ? i % model.period : 100; skip > 0; skip--)
            nbf_channel_loses(&channel);
        nbf_trial_result result;
        int error = nbf_trial_run(&s->trial, &channel, first_id, 1U << 30, &result);
        require(!error, nbfec_strerror(error));
        require(result.complete && !result.wrong, "a block was not rebuilt");
        extra += result.received - s->k;
    }
    return (double)extra / trials;
}

static double worse(double a, double b)
{
    return a > b ? a : b;
}

static double worst_of(subject *s, const double *losses, size_t count, double burst,
                       unsigned trials)
{
    double worst = 0;
    for (size_t i = 0; i < count; i++)
        worst =
            worse(worst, mean_overhead(s, (nbf_channel_model){.loss = losses[i], .burst = burst}, 0,
                                       trials));
    return worst;
}

static int rising(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

enum {
    INDEPENDENT,
    BURSTY,
    MOST_JOINS,
    ALL_JOINS,
    HALF,
    PERIODIC,
    HEAVY,
    LONG_BURSTS,
    ROWS
};

static const char *const row_names[ROWS] = {
    "independent loss, 1 to 30%",
    "bursts of mean length 3 or 10, 10 to 30% loss",
    "late join at 5% loss, 9 in 10",
    "late join at 5% loss, all",
    "50% loss",
    "every Nth packet lost, N = 2 to 20",
    "any loss, 40 to 99%",
    "bursts of mean length 25, 30% loss",
};

static double limit(unsigned row, double k)
{
    double low = k <= 2000 ? 0.02 : 0.0001 * k;
    return (double[ROWS]){low,
                          low,
                          low,
                          0.003 * k + 1,
                          0.004 * k + 0.5,
                          0.005 * k + 0.2,
                          0.07 * k + 1,
                          0.07 * k + 1}[row];
}

/* Nine in ten of the points lie in the first five laps, and the rest anywhere. */
static void measure_joins(subject *s, double *means)
{
    double joins[JOIN_POINTS];
    uint32_t spacing = 5 * NBF_PLANES * nbf_sent_symbols(s->code) / (JOIN_POINTS * 9 / 10);
    for (uint32_t i = 0; i < JOIN_POINTS; i++) {
        uint32_t id = i < JOIN_POINTS * 9 / 10 ? i * spacing + nbf_random_below(&s->seeds, spacing)
                                               : nbf_random_below(&s->seeds, 0xF0000000);
        joins[i] = mean_overhead(s, (nbf_channel_model){.loss = 0.05}, id, s->trials / 8);
    }
    qsort(joins, JOIN_POINTS, sizeof *joins, rising);
    means[MOST_JOINS] = joins[JOIN_POINTS * 9 / 10 - 1];
    means[ALL_JOINS] = joins[JOIN_POINTS - 1];
}

static const double light[] = {0.01, 0.05, 0.1, 0.2, 0.3};

static subject open_subject(uint32_t k, const uint32_t *variant)
{
    subject s = {.k = k, .trials = k <= 2000 ? 2000 : 200};
    int error = variant ? nbf_code_new_variant(&s.code, k, NULL, *variant)
                        : nbfec_code_new(&s.code, k, NULL);
    if (!error)
        error = nbf_trial_init(&s.trial, s.code, k);
    require(!error, nbfec_strerror(error));
    /* The search must not see the losses that the table reports. */
    s.seeds.state = variant ? k + (1 << 20) : k;
    return s;
}

static void close_subject(subject *s)
{
    nbf_trial_free(&s->trial);
    nbfec_code_free(s->code);
}

/* Each row is the worst mean among its channels. */
static void measure(subject *s, double *means)
{
    static const double heavy[] = {0.4, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99};
    means[INDEPENDENT] = worst_of(s, light, COUNT(light), 0, s->trials);
    /* Bursts make rare, large overheads, so short blocks need more trials for the same precision.
     */
    unsigned burst_trials = s->k <= 300 ? 5 * s->trials : s->trials;
    means[BURSTY] = worst_of(s, light + 2, 3, 3, burst_trials);
    means[BURSTY] = worse(means[BURSTY], worst_of(s, light + 2, 3, 10, burst_trials));
    means[LONG_BURSTS] = worst_of(s, light + 4, 1, 25, s->trials);
    measure_joins(s, means);
    means[HALF] = worst_of(s, &(double){0.5}, 1, 0, s->trials);
    means[PERIODIC] = 0;
    for (uint32_t n = 2; n <= 20; n++)
        means[PERIODIC] =
            worse(means[PERIODIC], mean_overhead(s, (nbf_channel_model){.period = n}, 0, n));
    means[HEAVY] = worst_of(s, heavy, COUNT(heavy), 0, s->trials / 10);
}

/* A weak stretch of ids may be narrow, so this tries many join points, each a few times. */
static bool joins_well(subject *s)
{
    uint32_t lap = NBF_PLANES * nbf_sent_symbols(s->code);
    bool small = s->k <= NBF_SMALL_BLOCK;
    for (uint32_t id = 0; id < (small ? 4 : 2) * lap; id += small ? 1 : lap / 96)
        if (mean_overhead(s, (nbf_channel_model){.loss = 0.05}, id, 16) > (small ? 1 : 0.25))
            return false;
    return true;
}

static bool has_room_to_spare(subject *s)
{
    if (s->k > NBF_SMALL_BLOCK) /* the other rows leave these sizes more room */
        return worst_of(s, light, COUNT(light), 0, s->trials) <= 0.65 * limit(INDEPENDENT, s->k);
    double means[ROWS];
    measure(s, means);
    for (unsigned row = 0; row < ROWS; row++)
        if (means[row] > (row == HEAVY || row == ALL_JOINS ? 0.9 : 0.65) * limit(row, s->k))
            return false;
    return true;
}

static void search(void)
{
    for (uint32_t k = 1; k <= NBF_LISTED_VARIANTS; k++) {
        bool good = false;
        for (uint32_t variant = 0; !good; variant++) {
            require(variant <= UINT8_MAX, "no variant is good enough");
            subject s = open_subject(k, &variant);
            good = joins_well(&s) && has_room_to_spare(&s);
            close_subject(&s);
            if (good)
                printf("%s%u,%s", k % 32 == 1 ? "    " : " ", variant, k % 32 == 0 ? "\n" : "");
        }
        fflush(stdout);
    }
}

typedef struct {
    const char *name;
    uint32_t sizes[NBF_SMALL_BLOCK + 1]; /* ended by 0 */
    double worst[ROWS];
} column;

static unsigned fill(column *c)
{
    unsigned misses = 0;
    for (const uint32_t *k = c->sizes; *k != 0; k++) {
        double means[ROWS];
        subject s = open_subject(*k, NULL);
        measure(&s, means);
        close_subject(&s);
        for (unsigned row = 0; row < ROWS; row++) {
            c->worst[row] = worse(c->worst[row], means[row]);
            if (means[row] > limit(row, *k)) {
                fprintf(stderr, "K = %u, %s: %.3f is past the limit of %.3f\n", *k, row_names[row],
                        means[row], limit(row, *k));
                misses++;
            }
        }
    }
    return misses;
}

static void print(const column *columns, size_t count)
{
    printf("| K |");
    for (size_t i = 0; i < count; i++)
        printf(" %s |", columns[i].name);
    printf("\n|");
    for (size_t i = 0; i <= count; i++)
        printf(" --- |");
    for (unsigned row = 0; row < ROWS; row++) {
        printf("\n| %s |", row_names[row]);
        for (size_t i = 0; i < count; i++)
            printf(" %.*f |", columns[i].worst[row] < 1 ? 3 : 1, columns[i].worst[row]);
    }
    printf("\n");
}

int main(int argc, char **argv)
{
    static column columns[] = {
        {.name = "1–64"},
        {.name = "65–257", .sizes = {65, 66, 67, 97, 100, 127, 128, 131, 200, 257}},
        {.name = "500–1009", .sizes = {500, 1000, 1009}},
        {.name = "1999", .sizes = {1999}},
        {.name = "4093, 4096", .sizes = {4093, 4096}},
        {.name = "8191, 8192", .sizes = {8191, 8192}},
    };
    size_t count = COUNT(columns);
    if (argc == 2 && strcmp(argv[1], "--search") == 0) {
        search();
        return 0;
    }
    for (uint32_t k = 1; k <= NBF_SMALL_BLOCK; k++)
        columns[0].sizes[k - 1] = k;
    if (argc > 1) {
        require((size_t)argc - 1 <= count, "give at most six sizes");
        count = (size_t)argc - 1;
        for (size_t i = 0; i < count; i++) {
            char *end;
            unsigned long k = strtoul(argv[i + 1], &end, 10);
            require(*end == '\0' && k >= 1 && k <= NBFEC_MAX_SOURCE_PACKETS,
                    "a size is a number from 1 to 65535");
            columns[i] = (column){.name = argv[i + 1], .sizes = {(uint32_t)k}};
        }
    }

    unsigned misses = 0;
    for (size_t i = 0; i < count; i++)
        misses += fill(&columns[i]);
    print(columns, count);
    return misses > 0;
}
