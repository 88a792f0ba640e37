/* The Tanner graph of what is missing: the checks that received packets give,
 * joined to the symbols that still have unknown bits.
 *
 * Checks of the chain are merged across parity symbols that no packet mentions,
 * so the graph grows with the loss and not with the block. A tail packet is a
 * check of which only one binary check holds. */
#ifndef NBF_GRAPH_H
#define NBF_GRAPH_H

#include "lib/decoder/received.h"

/* A symbol's difference from the reference word. Its extended bit j is the sum of the
 * unknowns in lane j of `unknown`, and of the slots in lane j of `solved`. */
typedef struct {
    nbf_lanes unknown;
    nbf_lanes solved;
    uint32_t slots[NBF_PLANES];
    uint32_t first_edge;
    uint32_t degree;
} nbf_node;

/* A check over F16 is 15 binary checks, one to a lane. */
typedef struct {
    /* How many edges have an unknown bit in each binary check. A count past 15 spills into
     * the next lane until it falls again, so this is a hint that the edges must confirm. */
    nbf_lanes counts;
    nbf_lanes usable;       /* binary checks that are independent of those already used */
    uint64_t hidden_labels; /* an element of F16 for each hidden symbol */
    uint32_t slot;          /* the first of its syndrome's planes */
    uint32_t first_edge;
    uint32_t degree;
    bool listed; /* among the checks that may solve a bit */
} nbf_check;

typedef struct {
    uint32_t node;
    nbf_edge check;
} nbf_link;

typedef struct {
    nbf_node *nodes; /* by symbol */
    nbf_check *checks;
    nbf_edge *node_edges;
    nbf_edge *check_edges;
    uint32_t check_count;
    uint32_t unknown_count;

    /* The first stop_count checks are the mother code's, and take four slots each. One slot
     * follows for each tail packet, in the order in which they are held. A code without a
     * chain keeps all its checks, and has neither stops[] nor merged_into[]. */
    nbf_stop *stops;
    uint32_t stop_count;
    uint32_t slot_count;

    /* For each check of the chain, the merged check that it went into; stop_count if none. */
    uint32_t *merged_into;
    nbf_link *links; /* the edges while they are collected */
    uint32_t link_count;
} nbf_graph;

/* Returns false if memory is short. */
bool nbf_graph_build(nbf_graph *graph, const nbf_received *received);

/* Appends the slots that add up to a known extended bit. It may write four entries. */
static inline uint32_t *nbf_node_list_slots(const nbf_node *node, unsigned selection, uint32_t *out)
{
    for (unsigned i = 0; i < NBF_PLANES; i++) {
        *out = node->slots[i];
        out += selection >> i & 1;
    }
    return out;
}

/* The same for the plane at a position. Returns their number. */
static inline size_t nbf_graph_plane_slots(const nbf_graph *graph, uint32_t position,
                                           uint32_t slots[NBF_PLANES])
{
    const nbf_node *node = &graph->nodes[position / NBF_PLANES];
    unsigned selection = nbf_nibble(node->solved, position % NBF_PLANES);
    return (size_t)(nbf_node_list_slots(node, selection, slots) - slots);
}

#endif
