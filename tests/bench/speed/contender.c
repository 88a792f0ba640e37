#include "contender.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

void *allocate(size_t size)
{
    void *memory = aligned_alloc(64, (size + 64) / 64 * 64);
    require(memory != NULL, "out of memory");
    return memset(memory, 0, size);
}

void load_symbol(const char *path, const char *name, void *function_address)
{
    void *library = dlopen(path, RTLD_NOW);
    void *symbol = library ? dlsym(library, name) : NULL;
    require(symbol != NULL, symbol ? "" : dlerror());
    memcpy(function_address, (void *)&symbol, sizeof symbol);
}
