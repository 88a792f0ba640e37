/* Measures loss from sequence numbers, whatever their order. One thread at a time. */
#ifndef NBF_PROTO_WINDOW_H
#define NBF_PROTO_WINDOW_H

#include <stdbool.h>
#include <stdint.h>

#define NBF_WINDOW_SIZE 8192

/* Start from {0}. */
typedef struct {
    uint64_t lowest, highest;
    uint64_t received; /* distinct sequence numbers */
    uint64_t seen[NBF_WINDOW_SIZE / 64];
} nbf_window;

/* Counts a sequence number, unless it is a duplicate or NBF_WINDOW_SIZE behind the highest.
 * Returns whether it did. */
bool nbf_window_add(nbf_window *window, uint64_t sequence);

/* How many are missing between the lowest and the highest. */
uint64_t nbf_window_lost(const nbf_window *window);

#endif
