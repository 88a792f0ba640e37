/* Linked into the command with --wrap. The allocation whose number is in NBFEC_STARVE fails, and
 * says so on standard error. */
#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static bool starved(void)
{
    static atomic_long count;
    const char *chosen = getenv("NBFEC_STARVE");
    if (!chosen || ++count != strtol(chosen, NULL, 10))
        return false;
    fputs("starved\n", stderr);
    errno = ENOMEM;
    return true;
}

/* The linker chooses these names. */
#define WRAP(type, name, parameters, arguments)                                                    \
    type real_##name parameters __asm__("__real_" #name);                                          \
    type wrap_##name parameters __asm__("__wrap_" #name);                                          \
    type wrap_##name parameters                                                                    \
    {                                                                                              \
        return starved() ? NULL : real_##name arguments;                                           \
    }

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *memory, size_t size), (memory, size))
WRAP(char *, strdup, (const char *text), (text))
