/* An allowance of memory, in bytes, that several owners draw on. One thread at a time. */
#ifndef NBF_PROTO_ALLOWANCE_H
#define NBF_PROTO_ALLOWANCE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    uint64_t limit; /* 0 is none */
    uint64_t used;
} nbf_budget;

static inline uint64_t nbf_budget_spare(const nbf_budget *budget)
{
    return (budget->limit ? budget->limit : UINT64_MAX) - budget->used;
}

/* Returns false, and takes nothing, if that much is not spare. */
static inline bool nbf_budget_take(nbf_budget *budget, uint64_t size)
{
    if (size > nbf_budget_spare(budget))
        return false;
    budget->used += size;
    return true;
}

static inline void nbf_budget_give(nbf_budget *budget, uint64_t size)
{
    budget->used -= size;
}

/* Zeroed memory, or NULL if the budget or the system has too little. */
static inline void *nbf_budget_allocate(nbf_budget *budget, size_t size)
{
    void *memory = size <= nbf_budget_spare(budget) ? calloc(1, size) : NULL;
    budget->used += memory ? size : 0;
    return memory;
}

/* Accepts NULL. */
static inline void nbf_budget_free(nbf_budget *budget, void *memory, size_t size)
{
    budget->used -= memory ? size : 0;
    free(memory);
}

#endif
