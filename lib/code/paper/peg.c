/* Progressive edge growth, by Hu, Eleftheriou and Arnold: each new edge goes to a check that is
 * as far as can be from its symbol, among those that ρ leaves room in.
 *
 * Checks beyond a horizon count as equally far. Always taking the very farthest evens out the
 * checks' mix of degrees, on which an optimised ensemble relies: the paper's then survives 46.7%
 * loss at K = 5000, instead of 48.4%. */
#include "lib/code/paper/mother.h"
#include "lib/support/bits.h"

#include <assert.h>
#include <string.h>

#define UNREACHED UINT16_MAX

typedef struct {
    nbf_mother *mother;
    uint16_t *wanted; /* each check's degree, by ρ */
    uint16_t *grown;  /* and so far */
    uint32_t open_count;
    uint32_t horizon;
    uint32_t stride;
    uint16_t *members; /* each check's symbols, `stride` apart */

    uint16_t *distances; /* of checks */
    uint16_t *queue;
    uint8_t *visited; /* symbols */
} growth;

/* Turns fractions of edges into degrees of nodes, rounding so that errors do not add up. */
static void deal_degrees(const nbf_degree_list *list, uint16_t *degrees, uint32_t count)
{
    int64_t total = 0;
    for (uint32_t i = 0; i < list->count; i++)
        total += list->values[i] / list->degrees[i];
    assert(total > 0);
    int64_t sum = 0;
    for (uint32_t i = 0, node = 0; node < count; i++) {
        sum += list->values[i] / list->degrees[i];
        for (int64_t end = (sum * count + total / 2) / total; node < end; node++)
            degrees[node] = (uint16_t)list->degrees[i];
    }
}

/* Rounding leaves the two sides a few edges apart, and the checks give way. */
static void balance_checks(growth *g)
{
    const nbf_mother *mother = g->mother;
    assert(mother->check_count > 0);
    uint32_t sum = 0;
    for (uint32_t check = 0; check < mother->check_count; check++)
        sum += g->wanted[check];
    for (uint32_t check = 0; sum < mother->edge_count; sum++)
        g->wanted[check++ % mother->check_count]++;
    for (uint32_t turn = 0; sum > mother->edge_count; turn++) {
        uint16_t *degree = &g->wanted[mother->check_count - 1 - turn % mother->check_count];
        sum -= *degree > 1;
        *degree = (uint16_t)(*degree - (*degree > 1));
    }
}

/* Breadth first from a symbol's `count` checks, up to the horizon or the last with room. */
static void measure_distances(growth *g, uint32_t symbol, uint32_t count)
{
    const nbf_mother *mother = g->mother;
    uint16_t *distances = memset(g->distances, 0xFF, mother->check_count * sizeof *distances);
    uint8_t *visited = memset(g->visited, 0, symbol);
    visited[symbol] = 1;
    uint32_t open = g->open_count;
    for (uint32_t i = 0; i < count; i++) {
        uint16_t check = g->queue[i] = mother->checks[mother->first_edge[symbol] + i];
        distances[check] = 0;
        open -= g->grown[check] < g->wanted[check];
    }
    for (uint32_t head = 0; head < count && open > 0; head++) {
        const uint16_t *member = g->members + (size_t)g->queue[head] * g->stride;
        uint16_t next = (uint16_t)(distances[g->queue[head]] + 1);
        if (next == g->horizon)
            break;
        for (const uint16_t *end = member + g->grown[g->queue[head]]; member < end; member++) {
            if (visited[*member])
                continue;
            visited[*member] = 1;
            for (uint32_t e = mother->first_edge[*member]; e < mother->first_edge[*member + 1];
                 e++) {
                uint16_t check = g->queue[count] = mother->checks[e];
                bool is_new = distances[check] == UNREACHED;
                distances[check] = NBF_MIN(distances[check], next);
                count += is_new;
                open -= is_new & (g->grown[check] < g->wanted[check]);
            }
        }
    }
}

static uint32_t room(const growth *g, uint32_t check)
{
    return g->grown[check] < g->wanted[check] ? (uint32_t)(g->wanted[check] - g->grown[check]) : 0;
}

/* One of the farthest that have room, with a chance in proportion to it, as in the ensemble.
 * The last edges may find room only in checks that their symbol has, and then overfill another. */
static uint16_t choose_check(growth *g)
{
    uint32_t best = 0;
    uint32_t ties = 0;
    uint32_t total = 0;
    for (uint32_t check = 0; check < g->mother->check_count; check++) {
        uint32_t distance = g->distances[check];
        uint32_t merit = distance == 0 ? 0 : room(g, check) > 0 ? distance + 1 : 1;
        if (merit > best) {
            best = merit;
            ties = total = 0;
        }
        g->queue[ties] = (uint16_t)check;
        ties += merit == best;
        total += merit == best ? NBF_MAX(room(g, check), 1) : 0;
    }
    const uint16_t *check = g->queue;
    for (uint32_t draw = nbf_random_below(&g->mother->random, total);
         draw >= NBF_MAX(room(g, *check), 1); check++)
        draw -= NBF_MAX(room(g, *check), 1);
    return *check;
}

/* Makes room for a check of this degree. */
static bool widen(growth *g, uint32_t stride)
{
    size_t checks = g->mother->check_count;
    uint16_t *members = nbf_pool_take(g->mother->scratch, checks * stride * sizeof *members);
    for (size_t check = 0; members && g->members && check < checks; check++)
        memcpy(members + check * stride, g->members + check * g->stride,
               g->grown[check] * sizeof *members);
    g->members = members;
    g->stride = stride;
    return members != NULL;
}

static bool prepare(growth *g, const nbf_design *design)
{
    nbf_mother *mother = g->mother;
    nbf_pool *pool = mother->scratch;
    uint32_t n = mother->symbol_count;
    uint32_t m = mother->check_count;
    if (!NBF_RESERVE(pool, mother->degrees, n) || !NBF_RESERVE(pool, mother->first_edge, n + 1) ||
        !NBF_RESERVE(pool, g->wanted, m) || !NBF_RESERVE(pool, g->grown, m) ||
        !NBF_RESERVE(pool, g->distances, m) || !NBF_RESERVE(pool, g->queue, m + 1) ||
        !NBF_RESERVE(pool, g->visited, n))
        return false;

    deal_degrees(&design->lambda, mother->degrees, n);
    mother->first_edge[0] = 0;
    for (uint32_t symbol = 0; symbol < n; symbol++)
        mother->first_edge[symbol + 1] = mother->edge_count += NBF_MIN(mother->degrees[symbol], m);
    deal_degrees(&design->rho, g->wanted, m);
    balance_checks(g);
    memset(g->grown, 0, m * sizeof *g->grown);
    g->open_count = m;
    g->horizon = 2;
    for (uint32_t reach = 4; reach <= m; reach *= 4)
        g->horizon++;
    return NBF_RESERVE(pool, mother->checks, mother->edge_count) && widen(g, g->wanted[m - 1] + 2U);
}

int nbf_peg_grow(nbf_mother *mother, const nbf_design *design)
{
    growth g = {.mother = mother};
    if (!prepare(&g, design))
        return NBFEC_ERROR_MEMORY;
    for (uint32_t symbol = 0, edge = 0; symbol < mother->symbol_count; symbol++) {
        for (; edge < mother->first_edge[symbol + 1]; edge++) {
            measure_distances(&g, symbol, edge - mother->first_edge[symbol]);
            uint16_t check = mother->checks[edge] = choose_check(&g);
            if (g.grown[check] == g.stride && !widen(&g, 2 * g.stride))
                return NBFEC_ERROR_MEMORY;
            g.members[(size_t)check * g.stride + g.grown[check]++] = (uint16_t)symbol;
            g.open_count -= g.grown[check] == g.wanted[check];
        }
    }
    return 0;
}
