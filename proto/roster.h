/* What a receiver remembers of transfers that it does not follow, in fixed memory. Start each from
 * {0}. One thread at a time. */
#ifndef NBF_PROTO_ROSTER_H
#define NBF_PROTO_ROSTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NBF_MAX_CLOSED 1024
#define NBF_SIGHTINGS 4096

typedef struct {
    uint64_t id, until, last_heard;
} nbf_closed_transfer;

/* Transfers whose datagrams are ignored. When it is full, the one that has been silent longest is
 * forgotten. */
typedef struct {
    size_t count, latest;
    nbf_closed_transfer closed[NBF_MAX_CLOSED];
} nbf_roster;

void nbf_roster_add(nbf_roster *roster, uint64_t id, uint64_t now, uint64_t until);

/* Notes that the transfer was heard, and returns whether it is to be ignored. */
bool nbf_roster_hear(nbf_roster *roster, uint64_t id, uint64_t now);

typedef struct {
    uint64_t id, count;
} nbf_sighting;

/* Counts a datagram in a table of NBF_SIGHTINGS, and returns how many its transfer has had. A
 * count starts again if another id has taken its place. */
uint64_t nbf_sight(nbf_sighting *table, uint64_t id);

#endif
