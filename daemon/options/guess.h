/* Finds the word that a user most likely meant. Any thread. */
#ifndef NBF_DAEMON_OPTIONS_GUESS_H
#define NBF_DAEMON_OPTIONS_GUESS_H

#include <stddef.h>

/* Start from {.typed = ..., .length = ...}. */
typedef struct {
    const char *typed;
    size_t length;
    const char *best; /* NULL while none is near enough */
    size_t distance;
} nbf_guess;

/* Borrows the word. */
void nbf_guess_consider(nbf_guess *guess, const char *word);

#endif
