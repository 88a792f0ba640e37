#include "tests/fuzz/fuzz.h"

#include <stdio.h>

#include "lib/field/random.h"

size_t __sanitizer_get_current_allocated_bytes(void);

static nbf_random drawn;

/* The usual quarantine of freed memory makes every run pay for fresh pages. */
const char *__asan_default_options(void)
{
    return "quarantine_size_mb=16:allocator_release_to_os_interval_ms=-1";
}

void fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

/* The linker puts this in the place of libcrypto's. */
int __wrap_RAND_bytes(unsigned char *bytes, int size)
{
    for (int i = 0; i < size; i++)
        bytes[i] = (unsigned char)nbf_random_next(&drawn);
    return 1;
}

script begin_script(const uint8_t *bytes, size_t size)
{
    drawn = (nbf_random){0};
    return (script){bytes, size};
}

uint64_t take(script *input, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size && input->size; i++, input->size--)
        value |= (uint64_t)*input->bytes++ << 8 * i;
    return value;
}

uint32_t choose(script *input, uint32_t bound)
{
    return (uint32_t)take(input, bound > 256 ? 2 : 1) % bound;
}

void *zeros(size_t size)
{
    void *memory = calloc(1, size);
    REQUIRE(memory);
    return memory;
}

void *copy_of(const void *bytes, size_t size)
{
    return memcpy(zeros(size), bytes, size);
}

/* Every part up to this size lies in the table in one piece. */
enum {
    PERIOD = 65537
};

static const uint8_t *pattern_at(uint64_t offset, size_t size)
{
    static uint8_t table[2 * PERIOD];
    static nbf_random random;
    for (size_t i = random.state ? PERIOD : 0; i < PERIOD; i++)
        table[i] = table[PERIOD + i] = (uint8_t)nbf_random_next(&random);
    REQUIRE(size <= PERIOD);
    return table + offset % PERIOD;
}

void fill_pattern(uint8_t *bytes, size_t size, uint64_t offset)
{
    memcpy(bytes, pattern_at(offset, size), size);
}

bool is_pattern(const uint8_t *bytes, size_t size, uint64_t offset)
{
    return memcmp(bytes, pattern_at(offset, size), size) == 0;
}

int64_t allocated(void)
{
    return (int64_t)__sanitizer_get_current_allocated_bytes();
}
