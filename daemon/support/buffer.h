/* Bytes that grow at the end. Start from zeros, and free bytes. One thread at a time. */
#ifndef NBF_DAEMON_SUPPORT_BUFFER_H
#define NBF_DAEMON_SUPPORT_BUFFER_H

#include "daemon/support/text.h"

typedef struct {
    void *bytes; /* may move at each addition */
    size_t size, capacity;
} nbf_buffer;

/* Fails, and changes nothing, if memory runs out. */
bool nbf_buffer_add(nbf_buffer *buffer, const void *bytes, size_t size, nbf_problem *problem);

/* From now on, any large allocation goes back to the system when it is freed. */
void nbf_return_freed_buffers(void);

#endif
