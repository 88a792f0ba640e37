#include "proto/stream/heap.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "proto/numbers.h"

/* Tells AddressSanitizer which bytes are in use, since it sees only the one region. */
#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#if __has_feature(address_sanitizer)
#define __SANITIZE_ADDRESS__
#endif
#endif
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define FORBID ASAN_POISON_MEMORY_REGION
#define ALLOW ASAN_UNPOISON_MEMORY_REGION
#else
#define FORBID(memory, size) ((void)0)
#define ALLOW(memory, size) ((void)0)
#endif

enum {
    LEAST_ORDER = 6,
    HEADER_SIZE = 32
};

/* The start of a run of 2^order bytes, at a multiple of that size from the base. */
typedef struct nbf_heap_chunk {
    struct nbf_heap_chunk *next, **link; /* link is NULL unless it is free */
    unsigned order;
} chunk;

static size_t size_of(unsigned order)
{
    return (size_t)1 << order;
}

static void list(nbf_heap *heap, size_t offset, unsigned order)
{
    chunk *added = (chunk *)(heap->base + offset);
    ALLOW(added, sizeof *added);
    *added = (chunk){heap->free[order], &heap->free[order], order};
    if (added->next)
        added->next->link = &added->next;
    heap->free[order] = added;
}

static void unlist(chunk *removed)
{
    *removed->link = removed->next;
    if (removed->next)
        removed->next->link = removed->link;
    removed->link = NULL;
}

static bool valid(const nbfec_stream_options *options)
{
    static const nbfec_stream_options zero;
    size_t memory = options->memory;
    return (!memory || (memory >= NBF_MEBIBYTE && memory <= size_of(NBF_HEAP_ORDERS - 1))) &&
           !options->allocator.allocate == !options->allocator.release && options->unordered <= 1 &&
           !memcmp(options->reserved_numbers, zero.reserved_numbers,
                   sizeof zero.reserved_numbers) &&
           !memcmp(options->reserved_pointers, zero.reserved_pointers,
                   sizeof zero.reserved_pointers);
}

int nbf_heap_new_owner(void **owner, size_t size, const nbfec_stream_options *options)
{
    nbfec_stream_options chosen = options ? *options : (nbfec_stream_options){0};
    if (!valid(&chosen))
        return NBFEC_ERROR_OPTIONS;
    size_t memory = chosen.memory ? chosen.memory : 64 * NBF_MEBIBYTE;
    const nbfec_allocator *source = &chosen.allocator;
    nbf_heap *heap = source->allocate ? source->allocate(source->context, memory) : malloc(memory);
    if (!heap)
        return NBFEC_ERROR_MEMORY;
    memset(heap, 0, size);
    size = (size_t)nbf_divide_up(size, size_of(LEAST_ORDER)) << LEAST_ORDER;
    *heap = (nbf_heap){.source = *source, .base = (uint8_t *)heap + size, .size = memory - size};
    size_t offset = 0;
    for (unsigned order = NBF_HEAP_ORDERS; order-- > LEAST_ORDER;) {
        if (heap->size & size_of(order)) {
            list(heap, offset, order);
            offset += size_of(order);
        }
    }
    heap->size = offset;
    *owner = heap;
    return 0;
}

void nbf_heap_free(nbf_heap *heap)
{
    ALLOW(heap->base, heap->size);
    if (heap->source.release)
        heap->source.release(heap->source.context, heap);
    else
        free(heap);
}

void *nbf_heap_take(nbf_heap *heap, size_t size)
{
    if (size > heap->size)
        return NULL;
    unsigned wanted = LEAST_ORDER;
    while (size_of(wanted) < size + HEADER_SIZE)
        wanted++;
    unsigned order = wanted;
    while (order < NBF_HEAP_ORDERS && !heap->free[order])
        order++;
    if (order >= NBF_HEAP_ORDERS)
        return NULL;
    chunk *taken = heap->free[order];
    unlist(taken);
    while (order-- > wanted)
        list(heap, (size_t)((uint8_t *)taken - heap->base) + size_of(order), order);
    taken->order = wanted;
    heap->used += size_of(wanted);
    uint8_t *memory = (uint8_t *)taken + HEADER_SIZE;
    FORBID(memory, size_of(wanted) - HEADER_SIZE);
    ALLOW(memory, size);
    return memory;
}

void nbf_heap_give(nbf_heap *heap, void *memory)
{
    if (!memory)
        return;
    size_t offset = (size_t)((uint8_t *)memory - heap->base) - HEADER_SIZE;
    unsigned order = ((chunk *)(heap->base + offset))->order;
    heap->used -= size_of(order);
    FORBID(memory, size_of(order) - HEADER_SIZE);
    for (; (offset | size_of(order)) + size_of(order) <= heap->size; order++) {
        chunk *buddy = (chunk *)(heap->base + (offset ^ size_of(order)));
        if (!buddy->link || buddy->order != order)
            break;
        unlist(buddy);
        offset &= ~size_of(order);
    }
    list(heap, offset, order);
}

static void *take(void *heap, size_t size)
{
    return nbf_heap_take(heap, size);
}

static void give(void *heap, void *memory)
{
    nbf_heap_give(heap, memory);
}

int nbf_heap_code(nbf_heap *heap, nbfec_code **code, uint32_t source_packets)
{
    nbfec_code_options options = {.allocator = {take, give, heap}};
    return nbfec_code_new(code, source_packets, &options);
}
