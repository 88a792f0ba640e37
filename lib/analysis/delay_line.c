#include "lib/analysis/delay_line.h"

#include <stdlib.h>
#include <string.h>

static bool precedes(const nbf_delayed *a, const nbf_delayed *b)
{
    return a->due != b->due ? a->due < b->due : a->order < b->order;
}

static bool make_room(nbf_delay_line *line)
{
    if (line->count < line->room)
        return true;
    size_t room = 2 * line->room + 64;
    nbf_delayed *heap = realloc(line->heap, room * sizeof *heap);
    if (!heap)
        return false;
    line->heap = heap;
    line->room = room;
    return true;
}

bool nbf_delay_line_add(nbf_delay_line *line, const uint8_t *bytes, size_t size, uint64_t due,
                        void *owner)
{
    if (size + NBF_DELAYED_OVERHEAD > line->memory - line->used || !make_room(line))
        return false;
    nbf_delayed held = {due, line->added++, owner, malloc(size ? size : 1), size};
    if (!held.bytes)
        return false;
    memcpy(held.bytes, bytes, size);
    line->used += size + NBF_DELAYED_OVERHEAD;
    size_t at = line->count++;
    for (; at > 0 && precedes(&held, &line->heap[(at - 1) / 2]); at = (at - 1) / 2)
        line->heap[at] = line->heap[(at - 1) / 2];
    line->heap[at] = held;
    return true;
}

const nbf_delayed *nbf_delay_line_first(const nbf_delay_line *line)
{
    return line->count ? line->heap : NULL;
}

void nbf_delay_line_remove_first(nbf_delay_line *line)
{
    nbf_delayed *heap = line->heap;
    line->used -= heap->size + NBF_DELAYED_OVERHEAD;
    free(heap->bytes);
    nbf_delayed last = heap[--line->count];
    size_t at = 0;
    for (size_t child = 1; child < line->count; at = child, child = 2 * at + 1) {
        child += child + 1 < line->count && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
}

void nbf_delay_line_release(nbf_delay_line *line)
{
    for (size_t i = 0; i < line->count; i++)
        free(line->heap[i].bytes);
    free(line->heap);
}
