/* What every fuzz target needs. A target's run depends on its input alone. One thread. */
#ifndef NBF_TESTS_FUZZ_H
#define NBF_TESTS_FUZZ_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "proto/numbers.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
_Noreturn void fail(const char *file, int line, const char *condition);

/* An input, read as a series of choices. Past its end, each is 0. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
} script;

/* Also seeds the ids that senders draw. */
script begin_script(const uint8_t *bytes, size_t size);
uint64_t take(script *input, size_t size);
uint32_t choose(script *input, uint32_t bound); /* below a bound of at most 65,536 */

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PICK(input, array) ((array)[choose(input, COUNT(array))])

/* Both are of the exact size, so that ASan sees a step past the end. The caller frees them. */
void *zeros(size_t size);
void *copy_of(const void *bytes, size_t size);

/* Any part, of up to 64 KiB, of one endless run of random bytes. */
void fill_pattern(uint8_t *bytes, size_t size, uint64_t offset);
bool is_pattern(const uint8_t *bytes, size_t size, uint64_t offset);

/* What the whole process holds from malloc. */
int64_t allocated(void);

#endif
