#include "proto/stream/held.h"

#include <string.h>

#include "proto/bytes.h"

nbf_held *nbf_held_new(nbf_heap *heap, uint32_t id, const void *bytes, size_t size)
{
    nbf_held *held = nbf_heap_take(heap, sizeof *held + size);
    if (!held)
        return NULL;
    *held = (nbf_held){.id = id, .size = (uint16_t)size, .holders = 1};
    if (size)
        memcpy(held->bytes, bytes, size);
    return held;
}

void nbf_held_release(nbf_heap *heap, nbf_held *held)
{
    if (held && --held->holders == 0)
        nbf_heap_give(heap, held);
}

void nbf_held_to_packet(const nbf_held *held, uint8_t *packet, size_t packet_size)
{
    nbf_put(packet, NBF_STREAM_LENGTH_SIZE, held->size);
    packet += NBF_STREAM_LENGTH_SIZE;
    memcpy(packet, held->bytes, held->size);
    memset(packet + held->size, 0, packet_size - NBF_STREAM_LENGTH_SIZE - held->size);
}

nbf_held *nbf_held_from_packet(nbf_heap *heap, uint32_t id, const uint8_t *packet,
                               size_t packet_size)
{
    size_t size = (size_t)nbf_get(packet, NBF_STREAM_LENGTH_SIZE);
    if (size > packet_size - NBF_STREAM_LENGTH_SIZE)
        return NULL;
    return nbf_held_new(heap, id, packet + NBF_STREAM_LENGTH_SIZE, size);
}

void nbf_queue_add(nbf_queue *queue, nbf_held *held)
{
    held->holders++;
    held->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = held;
    queue->last = held;
}

nbf_held *nbf_queue_remove(nbf_queue *queue)
{
    nbf_held *held = queue->first;
    if (held)
        queue->first = held->next;
    return held;
}
