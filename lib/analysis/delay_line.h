/* Holds datagrams until they are due, within a bound on memory. Those due at the same time keep
 * their order. One thread at a time. */
#ifndef NBF_ANALYSIS_DELAY_LINE_H
#define NBF_ANALYSIS_DELAY_LINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What each datagram costs beyond its bytes, which bounds their number too. */
#define NBF_DELAYED_OVERHEAD 128

typedef struct {
    uint64_t due, order;
    void *owner;
    uint8_t *bytes;
    size_t size;
} nbf_delayed;

/* Start from {.memory = the bound}. */
typedef struct {
    uint64_t memory, used, added;
    nbf_delayed *heap;
    size_t count, room;
} nbf_delay_line;

/* Copies the bytes. Returns false if there is no room. */
bool nbf_delay_line_add(nbf_delay_line *line, const uint8_t *bytes, size_t size, uint64_t due,
                        void *owner);

/* The earliest, lent until the line changes; NULL if it is empty. */
const nbf_delayed *nbf_delay_line_first(const nbf_delay_line *line);
void nbf_delay_line_remove_first(nbf_delay_line *line);

void nbf_delay_line_release(nbf_delay_line *line);

#endif
