/* Small arithmetic, and the units of time. All times are nanoseconds on a monotonic clock. */
#ifndef NBF_PROTO_NUMBERS_H
#define NBF_PROTO_NUMBERS_H

#include <stdint.h>

#define NBF_MILLISECOND UINT64_C(1000000)
#define NBF_SECOND UINT64_C(1000000000)
#define NBF_NEVER UINT64_MAX /* later than any time */
#define NBF_MEBIBYTE (UINT64_C(1) << 20)

static inline uint64_t nbf_least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t nbf_most(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t nbf_divide_up(uint64_t value, uint64_t divisor)
{
    return (value + divisor - 1) / divisor;
}

#endif
