#include "proto/reassembly.h"

#include <openssl/sha.h>
#include <string.h>

#include "proto/bytes.h"

static size_t record_size(const nbf_layout *layout)
{
    return sizeof(nbf_held_segment) +
           (layout->source_packets + nbf_ledger_max_repair(layout)) * sizeof(uint32_t);
}

static void free_segment(nbf_allowance *allowance, nbf_held_segment *segment)
{
    if (!segment)
        return;
    nbf_ledger_free(segment->ledger);
    nbf_allowance_free(allowance, segment->slots, segment->size);
    nbf_allowance_free(allowance, segment, record_size(&segment->layout));
}

static nbf_held_segment *new_segment(nbf_allowance *allowance, const nbf_layout *layout)
{
    uint64_t size = nbf_ledger_repair_slot(layout, layout->blocks) * layout->packet_size;
    nbf_held_segment *segment =
        size <= SIZE_MAX ? nbf_allowance_allocate(allowance, record_size(layout)) : NULL;
    if (!segment)
        return NULL;
    segment->layout = *layout;
    segment->holding.ids = (uint32_t *)(segment + 1);
    segment->size = (size_t)size;
    segment->slots = nbf_allowance_allocate(allowance, segment->size);
    segment->ledger = nbf_ledger_new(layout, allowance);
    if (segment->slots && segment->ledger)
        return segment;
    free_segment(allowance, segment);
    return NULL;
}

void nbf_reassembly_close(nbf_reassembly *pipe)
{
    for (size_t i = 0; i < NBF_MAX_SEGMENTS; i++)
        free_segment(pipe->allowance, pipe->segments[i]);
}

static int64_t keep(nbf_reassembly *pipe, uint64_t number, const nbf_layout *layout, uint32_t block,
                    uint32_t id, const uint8_t *packet)
{
    if (number - pipe->released >= NBF_MAX_SEGMENTS)
        return NBF_LEDGER_NO_MEMORY;
    nbf_held_segment **place = &pipe->segments[number % NBF_MAX_SEGMENTS];
    if (!*place)
        *place = new_segment(pipe->allowance, layout);
    if (!*place)
        return NBF_LEDGER_NO_MEMORY;
    if (!nbf_layout_equal(layout, &(*place)->layout))
        return NBF_SEGMENT_MISMATCH;
    int64_t slot = nbf_ledger_add((*place)->ledger, block, id);
    if (slot >= 0)
        memcpy((*place)->slots + (size_t)slot * layout->packet_size, packet, layout->packet_size);
    return slot;
}

int64_t nbf_reassembly_add(nbf_reassembly *pipe, uint16_t number, const nbf_layout *layout,
                           uint32_t block, uint32_t id, const uint8_t *packet)
{
    uint16_t ahead = (uint16_t)(number - pipe->checked), behind = (uint16_t)-ahead;
    if (pipe->whole || (behind && behind <= nbf_least(pipe->checked, INT16_MAX)))
        return NBF_LEDGER_USELESS;
    uint64_t full_number = pipe->checked + ahead;
    pipe->heard = nbf_most(pipe->heard, full_number + 1);
    int64_t slot = keep(pipe, full_number, layout, block, id, packet);
    if (slot == NBF_LEDGER_NO_MEMORY && pipe->starved <= pipe->checked)
        pipe->starved = full_number + 1;
    return slot;
}

nbf_held_segment *nbf_reassembly_gathering(const nbf_reassembly *pipe)
{
    if (pipe->whole || pipe->checked - pipe->released == NBF_MAX_SEGMENTS)
        return NULL;
    return pipe->segments[pipe->checked % NBF_MAX_SEGMENTS];
}

bool nbf_reassembly_check(nbf_reassembly *pipe)
{
    nbf_held_segment *segment = pipe->segments[pipe->checked % NBF_MAX_SEGMENTS];
    if (segment->offset != pipe->checked_size)
        return false;
    const nbf_progress *progress = nbf_ledger_progress(segment->ledger);
    pipe->totals.repaired += progress->repaired;
    pipe->totals.overhead += progress->overhead;
    pipe->packets += nbf_layout_packets(&segment->layout);
    pipe->checked_size += segment->footer.contents_size;
    pipe->whole = !segment->footer.more;
    pipe->checked++;
    nbf_ledger_free(segment->ledger);
    segment->ledger = NULL;

    /* Only the contents need wait for the reader. */
    size_t size = (size_t)segment->footer.contents_size + 1;
    uint8_t *contents = realloc(segment->slots, size);
    if (contents) {
        nbf_allowance_give(pipe->allowance, segment->size - size);
        segment->slots = contents;
        segment->size = size;
    }
    return true;
}

const nbf_held_segment *nbf_reassembly_ready(const nbf_reassembly *pipe)
{
    return pipe->released < pipe->checked ? pipe->segments[pipe->released % NBF_MAX_SEGMENTS]
                                          : NULL;
}

void nbf_reassembly_release(nbf_reassembly *pipe)
{
    nbf_held_segment **place = &pipe->segments[pipe->released++ % NBF_MAX_SEGMENTS];
    free_segment(pipe->allowance, *place);
    *place = NULL;
}

static uint8_t *held_block(const nbf_held_segment *segment)
{
    return segment->slots + segment->holding.block * nbf_layout_block_size(&segment->layout);
}

int nbf_segment_solve(const nbf_held_segment *segment, nbf_solver *solver, nbf_solution *solution)
{
    const nbf_holding *holding = &segment->holding;
    size_t size = segment->layout.packet_size;
    int result = nbf_solver_fit(solver, &segment->layout);
    if (result < 0)
        return result;
    /* One by one, since late packets may be filling the slots between them. */
    for (uint32_t i = 0; i < holding->source_count; i++)
        memcpy(solver->block + holding->ids[i] * size, held_block(segment) + holding->ids[i] * size,
               size);
    memcpy(solver->repair, segment->slots + holding->repair_slot * size,
           holding->repair_count * size);
    return nbf_solver_run(solver, holding, solution);
}

void nbf_segment_settle(nbf_held_segment *segment, const nbf_solver *solver, nbf_solution solution)
{
    if (!solution.needs)
        memcpy(held_block(segment), solver->block, nbf_layout_block_size(&segment->layout));
    nbf_ledger_settle(segment->ledger, &segment->holding, solution);
}

bool nbf_segment_verify(nbf_held_segment *segment)
{
    nbf_footer *footer = &segment->footer;
    uint64_t size = nbf_layout_size(&segment->layout);
    const uint8_t *trailer = segment->slots + size - NBF_FOOTER_SIZE - NBF_SEGMENT_LIST_SIZE;
    uint8_t digest[NBF_DIGEST_SIZE];
    segment->offset = nbf_get(trailer, NBF_SEGMENT_LIST_SIZE);
    return nbf_footer_read(footer, trailer + NBF_SEGMENT_LIST_SIZE, size) &&
           footer->list_size == NBF_SEGMENT_LIST_SIZE && nbf_trailer_intact(trailer, footer) &&
           SHA256(segment->slots, (size_t)footer->contents_size, digest) &&
           memcmp(digest, footer->digest, sizeof digest) == 0;
}
