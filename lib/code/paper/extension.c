#include "lib/code/paper/extension.h"

#include "lib/field/f16.h"
#include "lib/support/bits.h"

#include <string.h>

static unsigned all_columns(unsigned p)
{
    return (1U << (1U << p)) - 2;
}

static unsigned identity(unsigned p)
{
    return 0x116U & all_columns(p);
}

nbf_extension nbf_extension_all(unsigned p)
{
    return (nbf_extension)(all_columns(p) ^ identity(p));
}

/* Three columns are dependent if two add up to the third, and four if two pairs have one sum. */
unsigned nbf_extension_dmin(nbf_extension matrix, unsigned p)
{
    unsigned columns = matrix | identity(p);
    unsigned sums = 0;
    unsigned twice = 0;
    for (unsigned first = columns; first != 0; first &= first - 1) {
        for (unsigned second = first & (first - 1); second != 0; second &= second - 1) {
            unsigned sum = 1U << (nbf_lowest_bit(first) ^ nbf_lowest_bit(second));
            twice |= sums & sum;
            sums |= sum;
        }
    }
    return sums & columns ? 3 : twice ? 4 : p + 1;
}

void nbf_extension_weights(nbf_extension matrix, unsigned p, unsigned counts[16])
{
    /* [b] is the set of columns that have bit b. */
    static const unsigned with_bit[NBF_PLANES] = {0xAAAA, 0xCCCC, 0xF0F0, 0xFF00};
    memset(counts, 0, 16 * sizeof *counts);
    unsigned ones = 0;
    for (unsigned gray = 1; gray <= 1U << p; gray++) {
        counts[nbf_bit_count(ones & (matrix | identity(p)))]++;
        ones ^= with_bit[nbf_lowest_bit(gray) % NBF_PLANES];
    }
}

/* E(A) at ε = 1 − p / 2n, times (2n)^8, for A of n columns. No weight is above 8. */
static uint64_t eligible(nbf_extension matrix, unsigned p)
{
    unsigned counts[16];
    nbf_extension_weights(matrix, p, counts);
    uint64_t twice_n = 2 * (uint64_t)(p + nbf_bit_count(matrix));
    uint64_t sum = 0;
    uint64_t power = 1;
    for (unsigned weight = 0; weight <= 8; weight++, power *= twice_n - p)
        sum = sum * twice_n + counts[weight] * power;
    return sum;
}

/* The best matrix of k columns that has all of `kept` and none outside `allowed`. */
static nbf_extension search(unsigned p, unsigned k, unsigned kept, unsigned allowed)
{
    nbf_extension best = 0;
    uint64_t best_cost = UINT64_MAX;
    unsigned open = allowed & ~kept;
    unsigned added = 0;
    do {
        nbf_extension matrix = (nbf_extension)(kept | added);
        added = (added - open) & open;
        if (nbf_bit_count(matrix) != k)
            continue;
        uint64_t cost = (uint64_t)(5 - nbf_extension_dmin(matrix, p)) << 56 | eligible(matrix, p);
        if (cost < best_cost) {
            best = matrix;
            best_cost = cost;
        }
    } while (added != 0);
    return best;
}

nbf_extension nbf_extension_best(unsigned p, unsigned k)
{
    return search(p, k, 0, nbf_extension_all(p));
}

/* Greedy, but by way of the best four columns: the best single one leads to dmin 3 at once. */
void nbf_extension_order(uint8_t columns[NBF_MAX_EXTENSION])
{
    nbf_extension four = nbf_extension_best(NBF_PLANES, 4);
    unsigned kept = 0;
    for (unsigned k = 1; k <= NBF_MAX_EXTENSION; k++) {
        unsigned next = search(NBF_PLANES, k, kept, k <= 4 ? four : nbf_extension_all(NBF_PLANES));
        columns[k - 1] = (uint8_t)nbf_lowest_bit(next ^ kept);
        kept = next;
    }
}
