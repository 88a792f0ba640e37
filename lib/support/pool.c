#include "lib/support/pool.h"

#include <stdlib.h>
#include <string.h>

void *nbf_pool_take(nbf_pool *pool, uint64_t size)
{
    if (size > SIZE_MAX / 2)
        return NULL;
    const nbfec_allocator *hooks = &pool->allocator;
    size_t total = (size_t)size + sizeof(nbf_chunk) + NBF_LINE - 1;
    uint8_t *allocation = hooks->allocate ? hooks->allocate(hooks->context, total) : malloc(total);
    if (!allocation)
        return NULL;

    uint8_t *array = allocation + sizeof(nbf_chunk);
    array += -(uintptr_t)array % NBF_LINE;
    nbf_chunk *chunk = (nbf_chunk *)(void *)array - 1;
    *chunk = (nbf_chunk){.next = pool->chunks, .allocation = allocation, .capacity = (size_t)size};
    pool->chunks = chunk;
    return array;
}

void *nbf_pool_new_owner(const nbfec_allocator *allocator, size_t size)
{
    nbf_pool pool = {.allocator = *allocator};
    nbf_pool *owner = nbf_pool_take(&pool, size);
    if (owner) {
        memset(owner, 0, size);
        *owner = pool;
    }
    return owner;
}

static void release(const nbfec_allocator *hooks, const nbf_chunk *chunk)
{
    if (hooks->release)
        hooks->release(hooks->context, chunk->allocation);
    else
        free(chunk->allocation);
}

void nbf_pool_free(nbf_pool *pool)
{
    nbf_pool copy = *pool; /* the pool lies in one of its own chunks */
    while (copy.chunks) {
        const nbf_chunk *chunk = copy.chunks;
        copy.chunks = chunk->next;
        release(&copy.allocator, chunk);
    }
}

static void give_back(nbf_pool *pool, const nbf_chunk *chunk)
{
    nbf_chunk **link = &pool->chunks;
    while (*link != chunk)
        link = &(*link)->next;
    *link = chunk->next;
    release(&pool->allocator, chunk);
}

bool nbf_pool_replace(nbf_pool *pool, void *array_address, uint64_t size, bool keep)
{
    nbf_chunk *old;
    memcpy((void *)&old, array_address, sizeof(void *));
    if (old && !keep) {
        /* Freed first, so that the two never count towards the peak together. */
        give_back(pool, old - 1);
        old = NULL;
        memcpy(array_address, (void *)&old, sizeof(void *));
    }

    /* The slack absorbs the difference between one loss pattern and the next. */
    void *array = nbf_pool_take(pool, size + size / (keep ? 2 : 8) + 256);
    if (!array)
        return false;
    if (old) {
        memcpy(array, old, old[-1].capacity);
        give_back(pool, old - 1);
    }
    memcpy(array_address, (void *)&array, sizeof array);
    return true;
}
