#include "proto/window.h"

#include <string.h>

#include "proto/numbers.h"

static uint64_t *word(nbf_window *window, uint64_t sequence)
{
    return &window->seen[sequence % NBF_WINDOW_SIZE / 64];
}

static uint64_t bit(uint64_t sequence)
{
    return UINT64_C(1) << sequence % 64;
}

bool nbf_window_add(nbf_window *window, uint64_t sequence)
{
    if (!window->received)
        window->lowest = window->highest = sequence;
    if (sequence >= window->highest + NBF_WINDOW_SIZE) {
        memset(window->seen, 0, sizeof window->seen);
        window->highest = sequence;
    }
    while (window->highest < sequence) {
        window->highest++;
        *word(window, window->highest) &= ~bit(window->highest);
    }
    if (window->highest - sequence >= NBF_WINDOW_SIZE || *word(window, sequence) & bit(sequence))
        return false;
    *word(window, sequence) |= bit(sequence);
    window->lowest = nbf_least(window->lowest, sequence);
    window->received++;
    return true;
}

uint64_t nbf_window_lost(const nbf_window *window)
{
    return window->received ? window->highest - window->lowest + 1 - window->received : 0;
}
