/* Turns values into text that is safe and easy to read. Any thread. */
#ifndef NBF_DAEMON_SUPPORT_TEXT_H
#define NBF_DAEMON_SUPPORT_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "proto/list.h"

/* Returned by value, so that a call can stand among printf's arguments. */
typedef struct {
    char text[96];
} nbf_phrase;

nbf_phrase nbf_size_text(uint64_t bytes);
nbf_phrase nbf_rate_text(uint64_t bytes, uint64_t nanoseconds);
nbf_phrase nbf_time_text(uint64_t nanoseconds);
nbf_phrase nbf_share_text(uint64_t part, uint64_t whole);
nbf_phrase nbf_transfer_text(uint64_t id);
nbf_phrase nbf_digest_text(const uint8_t *digest);

/* Follows the first name of a list: " (2 kB)", or " and 1 more (3 files, 1 folder, 2 kB)". */
nbf_phrase nbf_census_text(const nbf_census *census, uint64_t bytes);

typedef struct {
    char text[400];
} nbf_short_path;

/* Leaves out the middle of a very long path, so that a message keeps room for its cause. */
nbf_short_path nbf_path_text(const char *path);

/* Copies text, with each byte of a control character or of invalid UTF-8 written as \xNN.
 * Four times the length, plus five, is always room enough; with less, the copy is cut short. */
void nbf_printable(char *copy, size_t room, const char *text);

/* Why something failed, for a caller on another thread or layer to report. */
typedef struct {
    char text[1024];
} nbf_problem;

/* Always returns false, for the caller to pass on. */
bool nbf_problem_set(nbf_problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
