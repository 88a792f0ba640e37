/* A pool owns the arrays of one object and frees them together. An array
 * remembers its capacity and only grows, so that an object which is reused
 * stops allocating. Arrays are aligned to NBF_LINE, and start uninitialised. */
#ifndef NBF_POOL_H
#define NBF_POOL_H

#include <nbfec/nbfec.h>
#include <stdbool.h>

/* A cache line, and the widest vector. */
#define NBF_LINE 64

/* Lies just before each array. */
typedef struct nbf_chunk {
    struct nbf_chunk *next;
    void *allocation;
    size_t capacity;
} nbf_chunk;

typedef struct {
    nbfec_allocator allocator; /* all zero for malloc and free */
    nbf_chunk *chunks;
} nbf_pool;

/* A new array of exactly size bytes, or NULL. */
void *nbf_pool_take(nbf_pool *pool, uint64_t size);

/* A new zeroed object whose first member is its own pool, or NULL. */
void *nbf_pool_new_owner(const nbfec_allocator *allocator, size_t size);

/* Frees every array, and the owner with them. */
void nbf_pool_free(nbf_pool *pool);

bool nbf_pool_replace(nbf_pool *pool, void *array_address, uint64_t size, bool keep);

static inline bool nbf_pool_fits(const void *array, uint64_t size)
{
    return array && ((const nbf_chunk *)array)[-1].capacity >= size;
}

#define NBF_ENSURE(pool, array, count, keep)                                                       \
    (nbf_pool_fits(array, (uint64_t)(count) * sizeof *(array)) ||                                  \
     nbf_pool_replace(pool, (void *)&(array), (uint64_t)(count) * sizeof *(array), keep))

/* Both make room for count elements in an array that is NULL or from the pool,
 * and return false if memory is short. RESERVE may lose the contents, also
 * when it fails; GROW keeps them. */
#define NBF_RESERVE(pool, array, count) NBF_ENSURE(pool, array, count, false)
#define NBF_GROW(pool, array, count) NBF_ENSURE(pool, array, count, true)

#endif
