#include "daemon/receiving/batch.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/support/disk.h"

bool nbf_batch_open(nbf_batch *batch, size_t packet_size, size_t capacity)
{
    *batch = (nbf_batch){
        .packet_size = packet_size,
        .capacity = capacity,
        .placements = malloc(capacity * sizeof(nbf_placement)),
        .packets = malloc(capacity * packet_size),
    };
    return batch->placements && batch->packets;
}

void nbf_batch_close(nbf_batch *batch)
{
    free(batch->placements);
    free(batch->packets);
}

void nbf_batch_add(nbf_batch *batch, const nbf_place *place, const uint8_t *packet)
{
    uint8_t *copy = batch->packets + batch->count * batch->packet_size;
    memmove(copy, packet, batch->packet_size);
    batch->placements[batch->count++] = (nbf_placement){*place, copy};
}

static int compare_slots(const void *left, const void *right)
{
    uint64_t a = ((const nbf_placement *)left)->place.slot,
             b = ((const nbf_placement *)right)->place.slot;
    return (a > b) - (a < b);
}

bool nbf_batch_write(nbf_batch *batch, int file)
{
    qsort(batch->placements, batch->count, sizeof(nbf_placement), compare_slots);
    const nbf_placement *next = batch->placements, *end = next + batch->count;
    while (next < end) {
        struct iovec parts[IOV_MAX];
        uint64_t first = next->place.slot;
        unsigned count = 0;
        for (; next < end && count < IOV_MAX && next->place.slot == first + count; next++)
            parts[count++] = (struct iovec){next->packet, batch->packet_size};
        if (!nbf_write_parts_at(file, parts, (int)count, first * batch->packet_size))
            return false;
    }
    return true;
}
