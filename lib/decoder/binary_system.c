#include "lib/decoder/binary_system.h"

#include "lib/support/bits.h"

/* The pivot rows of one panel, fully reduced among themselves, by pivot column. */
typedef struct {
    uint32_t pivots; /* the set of pivot columns */
    uint32_t count;
    uint32_t words[NBF_PANEL];
    uint32_t recipes[NBF_PANEL]; /* which of the original pivot rows add up to each */
} basis;

static uint32_t panel_word(const nbf_slots *bits, uint32_t slot, uint32_t panel)
{
    const uint8_t *bytes = nbf_slot(bits, slot) + (size_t)panel * (NBF_PANEL / 8);
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* Returns the new pivot's column in the panel, or NBF_PANEL if the word is dependent. */
static unsigned extend_basis(basis *found, uint32_t word)
{
    uint32_t recipe = 1U << found->count;
    for (uint32_t known = word & found->pivots; known != 0; known &= known - 1) {
        word ^= found->words[nbf_lowest_bit(known)];
        recipe ^= found->recipes[nbf_lowest_bit(known)];
    }
    if (word == 0)
        return NBF_PANEL;

    unsigned column = nbf_lowest_bit(word);
    for (unsigned other = 0; other < NBF_PANEL; other++) {
        uint32_t has_it = -(found->words[other] >> column & 1);
        found->words[other] ^= word & has_it;
        found->recipes[other] ^= recipe & has_it;
    }
    found->words[column] = word;
    found->recipes[column] = recipe;
    found->pivots |= 1U << column;
    found->count++;
    return column;
}

static void swap(uint32_t *values, uint32_t a, uint32_t b)
{
    uint32_t kept = values[a];
    values[a] = values[b];
    values[b] = kept;
}

static void find_pivots(nbf_binary_system *system, const nbf_slots *bits, uint32_t panel,
                        uint32_t width, basis *found)
{
    for (uint32_t row = system->rank; row < system->row_count && found->count < width; row++) {
        uint32_t place = system->rank + found->count;
        unsigned column = extend_basis(found, panel_word(bits, system->rows[row], panel));
        if (column == NBF_PANEL)
            continue;
        system->columns[place] = panel * NBF_PANEL + column;
        if (row == place)
            continue;
        swap(system->rows, row, place);
        for (size_t earlier = 0; earlier < panel; earlier++)
            swap(system->masks + earlier * system->row_count, row, place);
    }
}

static void choose_masks(const nbf_binary_system *system, const nbf_slots *bits, uint32_t panel,
                         const basis *found, uint32_t *masks)
{
    uint32_t by_nibble[NBF_PANEL / 4][16];
    for (unsigned nibble = 0; nibble < NBF_PANEL / 4; nibble++) {
        by_nibble[nibble][0] = 0;
        for (unsigned bit = 0; bit < 4; bit++)
            for (unsigned low = 0; low < 1U << bit; low++)
                by_nibble[nibble][1U << bit | low] =
                    by_nibble[nibble][low] ^ found->recipes[4 * nibble + bit];
    }
    for (uint32_t row = 0; row < system->row_count; row++) {
        uint32_t word = panel_word(bits, system->rows[row], panel);
        uint32_t mask = 0;
        for (unsigned nibble = 0; nibble < NBF_PANEL / 4; nibble++)
            mask ^= by_nibble[nibble][word >> 4 * nibble & 15];
        masks[row] = mask;
    }
    /* A pivot row is not cleared, but becomes its vector of the basis. */
    for (uint32_t i = 0; i < found->count; i++) {
        uint32_t row = system->rank + i;
        masks[row] = found->recipes[system->columns[row] % NBF_PANEL] ^ 1U << i;
    }
}

bool nbf_binary_eliminate(nbf_binary_system *system, const nbf_slots *bits,
                          const nbf_kernels *kernels, nbf_pool *pool)
{
    system->rank = 0;
    system->panel_count = (system->column_count + NBF_PANEL - 1) / NBF_PANEL;
    if (!NBF_RESERVE(pool, system->columns, system->column_count) ||
        !NBF_RESERVE(pool, system->panel_ranks, system->panel_count) ||
        !NBF_RESERVE(pool, system->masks, (uint64_t)system->panel_count * system->row_count))
        return false;

    uint32_t first_free = system->column_count;
    for (uint32_t panel = 0; panel < system->panel_count; panel++) {
        uint32_t width = NBF_MIN(system->column_count - panel * NBF_PANEL, NBF_PANEL);
        basis found = {0};
        find_pivots(system, bits, panel, width, &found);
        for (uint32_t column = 0; column < width; column++)
            if (!(found.pivots >> column & 1))
                system->columns[--first_free] = panel * NBF_PANEL + column;
        system->panel_ranks[panel] = (uint8_t)found.count;
        if (found.count == 0)
            continue;

        uint32_t *masks = system->masks + (size_t)panel * system->row_count;
        choose_masks(system, bits, panel, &found, masks);
        /* The pivot rows are zero left of the panel. */
        size_t skip = (size_t)panel * (NBF_PANEL / 8) / NBF_LINE * NBF_LINE;
        nbf_slots right = {bits->base + skip, bits->stride, bits->width - skip};
        kernels->combine(&right, system->rows + system->rank, found.count, system->rows, masks,
                         system->row_count);
        system->rank += found.count;
    }
    return true;
}

void nbf_binary_replay(const nbf_binary_system *system, const nbf_slots *payloads,
                       const nbf_kernels *kernels)
{
    for (size_t panel = 0, row = 0; panel < system->panel_count;
         row += system->panel_ranks[panel++])
        if (system->panel_ranks[panel] > 0)
            kernels->combine(payloads, system->rows + row, system->panel_ranks[panel], system->rows,
                             system->masks + panel * system->row_count, system->rank);
}
