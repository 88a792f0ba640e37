#include "lib/decoder/graph.h"

#include <string.h>

static void link(nbf_graph *graph, uint32_t symbol, uint32_t check, unsigned label)
{
    nbf_node *node = &graph->nodes[symbol];
    graph->links[graph->link_count++] = (nbf_link){symbol, check << 4 | label};
    node->degree++;
    graph->checks[check].degree++;
    graph->checks[check].counts += nbf_lanes_rotate(nbf_lanes_nonzero(node->unknown), label);
}

static void open_node(nbf_graph *graph, uint32_t symbol, nbf_lanes unknown)
{
    graph->nodes[symbol].unknown = unknown;
    /* The planes span all bits, so the unknowns that remain are those in their lanes. */
    unsigned present = (unsigned)(unknown | unknown >> 4 | unknown >> 8 | unknown >> 12) & 15;
    graph->unknown_count += nbf_nibble(UINT64_C(0x4332322132212110), present);
}

/* Flags in merged_into[] the parity symbols that some packet mentions, and returns the
 * number of tail packets. */
static uint32_t flag_parity(nbf_graph *graph, const nbf_received *received)
{
    const nbfec_code *code = received->code;
    uint32_t tail_count = 0;
    memset(graph->merged_into, 0, code->parity_symbols * sizeof *graph->merged_into);
    for (uint32_t i = 0; i < received->held_count; i++) {
        const nbf_recipe *recipe = &received->held[i].recipe;
        tail_count += nbf_held_is_tail(&received->held[i]);
        for (uint32_t t = 0; t < recipe->count; t++) {
            uint32_t check = recipe->terms[t].symbol - code->source_symbols;
            if (check < code->parity_symbols)
                graph->merged_into[check] = 1;
        }
    }
    return tail_count;
}

static void list_stops(nbf_graph *graph, const nbfec_code *code)
{
    uint32_t count = 0;
    for (uint32_t check = 0; check < code->parity_symbols; check++) {
        uint32_t flagged = graph->merged_into[check];
        graph->merged_into[check] = count;
        graph->stops[count] =
            (nbf_stop){code->chain.ends[check], NBF_PLANES * count, code->source_symbols + check};
        count += flagged;
    }
    graph->stop_count = count;
}

/* The merged check that ends at stop b, after stop a, reads
 *
 *     P(b) + α^(end(b) - end(a)) · P(a) + Σ α^(end(b) - 1 - step) · symbol(step) = 0. */
static void add_chain_checks(nbf_graph *graph, const nbf_received *received)
{
    const nbfec_code *code = received->code;
    uint64_t hidden_before = 0;
    for (uint32_t b = 0; b < graph->stop_count; b++) {
        const nbf_stop *stop = &graph->stops[b];
        uint64_t hidden = code->chain.hidden_sums[stop->symbol - code->source_symbols];
        unsigned scale = nbf_f16_power((stop->end - 1) % NBF_EXTENDED_BITS);
        graph->checks[b] =
            (nbf_check){.usable = NBF_ALL_LANES,
                        .hidden_labels = nbf_f16_scale(hidden ^ hidden_before, scale),
                        .slot = stop->slot};
        hidden_before = hidden;

        open_node(graph, stop->symbol, received->unknown[stop->symbol]);
        if (graph->nodes[stop->symbol].unknown)
            link(graph, stop->symbol, b, 0);
        if (b > 0 && graph->nodes[stop[-1].symbol].unknown)
            link(graph, stop[-1].symbol, b, (stop->end - stop[-1].end) % NBF_EXTENDED_BITS);
    }
}

/* Edges of one symbol that fall in one merged check add up, and may cancel. */
static void link_source_symbol(nbf_graph *graph, const nbf_chain *chain, uint32_t symbol)
{
    const nbf_chain_edge *end = chain->edges + chain->first_edge[symbol + 1];
    unsigned sum = 0;
    for (const nbf_chain_edge *edge = chain->edges + chain->first_edge[symbol]; edge < end;
         edge++) {
        uint32_t check = graph->merged_into[edge->check];
        if (check == graph->stop_count)
            break;
        sum ^= nbf_f16_power((graph->stops[check].end + 14U - edge->phase) % NBF_EXTENDED_BITS);
        if (edge + 1 < end && graph->merged_into[edge[1].check] == check)
            continue;
        if (sum != 0)
            link(graph, symbol, check, nbf_f16_log(sum));
        sum = 0;
    }
}

static void add_tail_check(nbf_graph *graph, const nbfec_code *code, const nbf_recipe *recipe)
{
    const nbf_term *hidden = &recipe->terms[recipe->count - 1];
    uint32_t check = graph->check_count++;
    graph->checks[check] =
        (nbf_check){.usable = 1,
                    .hidden_labels = (uint64_t)nbf_f16_power(hidden->bit)
                                     << 4 * (hidden->symbol - nbf_sent_symbols(code)),
                    .slot = graph->slot_count++};
    for (const nbf_term *term = recipe->terms; term < hidden; term++)
        if (graph->nodes[term->symbol].unknown)
            link(graph, term->symbol, check, term->bit);
}

/* A counting sort, from both ends. Each first_edge counts down from its list's end. */
static void sort_links(nbf_graph *graph, uint32_t node_count)
{
    for (uint32_t i = 0, end = 0; i < node_count; i++)
        graph->nodes[i].first_edge = end += graph->nodes[i].degree;
    for (uint32_t i = 0, end = 0; i < graph->check_count; i++)
        graph->checks[i].first_edge = end += graph->checks[i].degree;
    for (const nbf_link *link = graph->links; link < graph->links + graph->link_count; link++) {
        graph->node_edges[--graph->nodes[link->node].first_edge] = link->check;
        graph->check_edges[--graph->checks[link->check >> 4].first_edge] =
            link->node << 4 | (link->check & 15);
    }
}

/* Clears the graph, with room for these checks and edges. stop_count is set. */
static bool clear(nbf_graph *graph, const nbf_received *received, uint32_t checks, uint32_t edges)
{
    uint32_t symbols = nbf_sent_symbols(received->code);
    if (!NBF_RESERVE(received->pool, graph->nodes, symbols) ||
        !NBF_RESERVE(received->pool, graph->checks, checks) ||
        !NBF_RESERVE(received->pool, graph->links, edges) ||
        !NBF_RESERVE(received->pool, graph->node_edges, edges) ||
        !NBF_RESERVE(received->pool, graph->check_edges, edges))
        return false;
    memset(graph->nodes, 0, symbols * sizeof *graph->nodes);
    graph->link_count = graph->unknown_count = 0;
    graph->check_count = graph->stop_count;
    graph->slot_count = NBF_PLANES * graph->stop_count;
    return true;
}

static bool link_matrix(nbf_graph *graph, const nbf_received *received)
{
    const nbf_matrix *h = &received->code->paper.checks;
    graph->stop_count = h->row_count;
    if (!clear(graph, received, h->row_count, h->first_edge[h->row_count]))
        return false;
    for (uint32_t symbol = 0; symbol < nbf_sent_symbols(received->code); symbol++)
        open_node(graph, symbol, received->unknown[symbol]);
    for (uint32_t check = 0; check < h->row_count; check++) {
        graph->checks[check] = (nbf_check){.usable = NBF_ALL_LANES, .slot = NBF_PLANES * check};
        for (uint32_t e = h->first_edge[check]; e < h->first_edge[check + 1]; e++)
            if (received->unknown[h->edges[e] >> 4])
                link(graph, h->edges[e] >> 4, check, h->edges[e] & 15);
    }
    return true;
}

static bool link_chain(nbf_graph *graph, const nbf_received *received)
{
    const nbfec_code *code = received->code;
    if (!NBF_RESERVE(received->pool, graph->merged_into, code->parity_symbols) ||
        !NBF_RESERVE(received->pool, graph->stops, code->parity_symbols))
        return false;
    uint32_t tail_count = flag_parity(graph, received);
    list_stops(graph, code);
    const uint32_t *first_edge = code->chain.first_edge;
    uint32_t edges = 2 * (graph->stop_count + tail_count);
    for (uint32_t symbol = 0; symbol < code->source_symbols; symbol++)
        edges += (first_edge[symbol + 1] - first_edge[symbol]) * (received->unknown[symbol] != 0);
    if (!clear(graph, received, graph->stop_count + tail_count, edges))
        return false;

    add_chain_checks(graph, received);
    for (uint32_t symbol = 0; symbol < code->source_symbols; symbol++) {
        if (received->unknown[symbol]) {
            open_node(graph, symbol, received->unknown[symbol]);
            link_source_symbol(graph, &code->chain, symbol);
        }
    }
    for (uint32_t i = 0; i < received->held_count; i++)
        if (nbf_held_is_tail(&received->held[i]))
            add_tail_check(graph, code, &received->held[i].recipe);
    return true;
}

bool nbf_graph_build(nbf_graph *graph, const nbf_received *received)
{
    if (!(nbf_has_chain(received->code) ? link_chain : link_matrix)(graph, received))
        return false;
    sort_links(graph, nbf_sent_symbols(received->code));
    return true;
}
