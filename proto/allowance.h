/* An allowance of memory, in bytes, that several owners draw on. One thread at a time. */
#ifndef NBF_PROTO_ALLOWANCE_H
#define NBF_PROTO_ALLOWANCE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    uint64_t limit; /* 0 is none */
    uint64_t used;
} nbf_allowance;

static inline uint64_t nbf_allowance_spare(const nbf_allowance *allowance)
{
    return (allowance->limit ? allowance->limit : UINT64_MAX) - allowance->used;
}

/* Returns false, and takes nothing, if that much is not spare. */
static inline bool nbf_allowance_take(nbf_allowance *allowance, uint64_t size)
{
    if (size > nbf_allowance_spare(allowance))
        return false;
    allowance->used += size;
    return true;
}

static inline void nbf_allowance_give(nbf_allowance *allowance, uint64_t size)
{
    allowance->used -= size;
}

/* Zeroed memory, or NULL if the allowance or the system has too little. */
static inline void *nbf_allowance_allocate(nbf_allowance *allowance, size_t size)
{
    void *memory = size <= nbf_allowance_spare(allowance) ? calloc(1, size) : NULL;
    allowance->used += memory ? size : 0;
    return memory;
}

/* Accepts NULL. */
static inline void nbf_allowance_free(nbf_allowance *allowance, void *memory, size_t size)
{
    allowance->used -= memory ? size : 0;
    free(memory);
}

#endif
