#include "proto/roster.h"

#include "lib/field/random.h"

static nbf_closed_transfer *find(nbf_roster *roster, uint64_t id)
{
    if (roster->count && roster->closed[roster->latest].id == id)
        return &roster->closed[roster->latest];
    for (size_t i = 0; i < roster->count; i++) {
        if (roster->closed[i].id == id) {
            roster->latest = i;
            return &roster->closed[i];
        }
    }
    return NULL;
}

void nbf_roster_add(nbf_roster *roster, uint64_t id, uint64_t now, uint64_t until)
{
    nbf_closed_transfer *place = find(roster, id);
    if (!place && roster->count < NBF_MAX_CLOSED)
        place = &roster->closed[roster->count++];
    if (!place) {
        place = roster->closed;
        for (size_t i = 1; i < NBF_MAX_CLOSED; i++)
            if (roster->closed[i].last_heard < place->last_heard)
                place = &roster->closed[i];
    }
    *place = (nbf_closed_transfer){id, until, now};
}

bool nbf_roster_hear(nbf_roster *roster, uint64_t id, uint64_t now)
{
    nbf_closed_transfer *closed = find(roster, id);
    if (closed)
        closed->last_heard = now;
    return closed && now < closed->until;
}

uint64_t nbf_sight(nbf_sighting *table, uint64_t id)
{
    nbf_sighting *place = &table[nbf_random_below(&(nbf_random){id}, NBF_SIGHTINGS)];
    if (place->id != id)
        *place = (nbf_sighting){.id = id};
    return ++place->count;
}
