/* Cuts a strip into tiles: runs of vectors that a kernel keeps in registers.
 * Needs `vector` and its operations; see template.h. */
#ifndef NBF_TILES_H
#define NBF_TILES_H

#include "lib/support/bits.h"

#define VECTOR_SIZE sizeof(vector)
#define INLINE static inline __attribute__((always_inline))

/* Where a strip is not a whole number of vectors, its last vector is moved back
 * to end with the strip, and so overlaps the one before. */
typedef struct {
    size_t count; /* a constant wherever it is used, so that loops over it unroll */
    size_t first; /* the offsets of the first and the last vector */
    size_t last;
} tile;

INLINE size_t at(tile t, size_t index)
{
    return index + 1 < t.count ? t.first + index * VECTOR_SIZE : t.last;
}

#define UNROLLED _Pragma("GCC unroll 16")
#define EACH_VECTOR(i, t)                                                                          \
    UNROLLED                                                                                       \
    for (size_t i = 0; (i) < (t).count; (i)++)

#define TILE_CASE(n, most, call)                                                                   \
    case n:                                                                                        \
        if ((n) <= (most)) {                                                                       \
            const tile t = {n, tile_first,                                                         \
                            NBF_MIN(tile_first + ((n)-1) * VECTOR_SIZE, tile_final)};              \
            call;                                                                                  \
        }                                                                                          \
        break;

/* Evaluates call, which names its tile t, for tiles of up to `most` vectors (10
 * at most). The last two tiles share their vectors evenly. */
#define EACH_TILE(width, most, call)                                                               \
    for (size_t tile_first = 0, tile_final = (width)-VECTOR_SIZE, tile_count,                      \
                tile_left = ((width) + VECTOR_SIZE - 1) / VECTOR_SIZE;                             \
         tile_left > 0; tile_left -= tile_count, tile_first += tile_count * VECTOR_SIZE) {         \
        tile_count =                                                                               \
            tile_left <= (most) ? tile_left : NBF_MIN((tile_left + 1) / 2, (size_t)(most));        \
        switch (tile_count) {                                                                      \
            TILE_CASE(1, most, call)                                                               \
            TILE_CASE(2, most, call)                                                               \
            TILE_CASE(3, most, call)                                                               \
            TILE_CASE(4, most, call)                                                               \
            TILE_CASE(5, most, call)                                                               \
            TILE_CASE(6, most, call)                                                               \
            TILE_CASE(7, most, call)                                                               \
            TILE_CASE(8, most, call)                                                               \
            TILE_CASE(9, most, call)                                                               \
            TILE_CASE(10, most, call)                                                              \
        default:                                                                                   \
            break;                                                                                 \
        }                                                                                          \
    }

/* The same over whole vectors alone, for slots, where `at` is then a constant step. */
#define EACH_WHOLE_TILE(width, most, call) EACH_TILE(nbf_round_up(width, VECTOR_SIZE), most, call)

INLINE size_t whole_at(tile t, size_t index)
{
    return t.first + index * VECTOR_SIZE;
}

#endif
