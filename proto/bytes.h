/* Big-endian integers of one to eight bytes, at any alignment. */
#ifndef NBF_PROTO_BYTES_H
#define NBF_PROTO_BYTES_H

#include <stddef.h>
#include <stdint.h>

static inline void nbf_put(uint8_t *bytes, size_t size, uint64_t value)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> 8 * (size - 1 - i));
}

static inline uint64_t nbf_get(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

#endif
