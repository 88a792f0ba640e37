#include "daemon/support/buffer.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

bool nbf_buffer_add(nbf_buffer *buffer, const void *bytes, size_t size, nbf_problem *problem)
{
    if (size >= buffer->capacity - buffer->size) {
        size_t capacity = 2 * (buffer->size + size) + 1;
        void *grown = realloc(buffer->bytes, capacity);
        if (!grown)
            return nbf_problem_set(problem, "out of memory");
        buffer->bytes = grown;
        buffer->capacity = capacity;
    }
    memcpy((char *)buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    return true;
}

void nbf_return_freed_buffers(void)
{
#ifdef M_MMAP_THRESHOLD
    /* Left to itself, glibc raises this, and then keeps what was freed, for each thread. */
    mallopt(M_MMAP_THRESHOLD, 128 * 1024);
#endif
}
