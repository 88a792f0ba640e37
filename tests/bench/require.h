#ifndef BENCH_REQUIRE_H
#define BENCH_REQUIRE_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

/* Ends the benchmark unless the condition holds. */
static inline void require(bool condition, const char *complaint)
{
    if (!condition) {
        fprintf(stderr, "bench: %s\n", complaint);
        exit(1);
    }
}

#endif
