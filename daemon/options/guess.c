#include "daemon/options/guess.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "proto/numbers.h"

enum {
    LONGEST = 32
};

/* The fewest letters to add, drop, change or swap. */
static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint64_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (!i || !j) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = nbf_least(nbf_least(cost[i - 1][j], cost[i][j - 1]) + 1,
                                   cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = nbf_least(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return (size_t)cost[a_length][b_length];
}

void nbf_guess_consider(nbf_guess *guess, const char *word)
{
    char typed[LONGEST + 1] = {0};
    size_t dashes = strspn(guess->typed, "-"), length = guess->length - dashes;
    const char *name = word + strspn(word, "-");
    size_t name_length = strlen(name);
    if (dashes >= guess->length || length > LONGEST || name_length > LONGEST)
        return;
    for (size_t i = 0; i < length; i++)
        typed[i] = (char)tolower((unsigned char)guess->typed[dashes + i]);

    size_t apart = distance(typed, length, name, name_length);
    /* "--loss" for "--max-loss", "receive" for "recv" and "--output" for "-o". */
    bool related = (length >= 3 && (strstr(name, typed) || !strncmp(name, typed, 3))) ||
                   !strncmp(name, typed, (size_t)nbf_least(length, name_length));
    if (apart > (length + 1) / 3)
        apart = related ? LONGEST + apart : SIZE_MAX;
    if (apart < (guess->best ? guess->distance : SIZE_MAX)) {
        guess->best = word;
        guess->distance = apart;
    }
}
