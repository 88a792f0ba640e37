/* CMocka, with the headers that it needs before it, and seeded test data. */
#ifndef NBF_TESTS_TESTING_H
#define NBF_TESTS_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/field/random.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline void fill_randomly(uint8_t *bytes, size_t size, uint64_t seed)
{
    nbf_random random = {seed};
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)nbf_random_next(&random);
}

#endif
