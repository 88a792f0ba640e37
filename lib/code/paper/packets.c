/* The paper profile's packet order. The source comes first, then the rest of the extended
 * codeword at the target rate, then all the extended bits that remain. In each part, the
 * bits of the binary images come first, one of every symbol in turn from the lowest degree up.
 * Then the symbols of each degree take turns at extended bits, all degrees at once. */
#include "lib/code/order.h"
#include "lib/code/paper/extension.h"
#include "lib/code/paper/mother.h"
#include "lib/support/bits.h"

typedef struct {
    uint16_t symbol;
    uint16_t degree;
    uint8_t length; /* how many of its bits the extended codeword has: the paper's t */
    uint8_t masks[NBF_EXTENDED_BITS];
} turn;

typedef struct {
    const nbf_design *design;
    nbfec_code *code;
    nbf_random *random;
    turn *turns;
    uint32_t count;
    nbf_extension best[NBF_MAX_EXTENSION + 1];
    uint8_t order[NBF_MAX_EXTENSION];
} lister;

/* Among turns from..to − 1, adds `bits` extended bits, or punctures parity if that is negative.
 * Returns false if there is too little parity. */
static bool share_out(lister *l, uint32_t from, uint32_t to, int64_t bits)
{
    uint32_t first_symbol = bits < 0 ? l->code->source_symbols : 0;
    int64_t most = bits < 0 ? NBF_PLANES : NBF_MAX_EXTENSION;
    int64_t left = bits < 0 ? -bits : bits;
    int64_t takers = 0;
    for (uint32_t i = from; i < to; i++)
        takers += l->turns[i].symbol >= first_symbol;
    for (turn *t = l->turns + from; takers > 0; t++) {
        if (t->symbol < first_symbol)
            continue;
        int64_t share = NBF_MIN(l->design->cluster ? left : (left + takers - 1) / takers, most);
        t->length = (uint8_t)(NBF_PLANES + (bits < 0 ? -share : share));
        left -= share;
        takers--;
    }
    return bits >= 0 || left == 0;
}

static bool choose_lengths(lister *l)
{
    const nbf_design *design = l->design;
    const nbfec_code *code = l->code;
    if (design->rate != 0) {
        int64_t length = (code->source_packets * NBF_ONE + design->rate / 2) / design->rate;
        return share_out(l, 0, l->count,
                         length - code->source_packets -
                             (int64_t)NBF_PLANES * code->parity_symbols);
    }
    for (uint32_t from = 0, to = 0; from < l->count; from = to) {
        while (to < l->count && l->turns[to].degree == l->turns[from].degree)
            to++;
        int64_t bits = nbf_list_value(&design->extend, l->turns[from].degree) * (to - from);
        if (!share_out(l, from, to, (bits + (bits < 0 ? -NBF_ONE : NBF_ONE) / 2) / NBF_ONE))
            return false;
    }
    return true;
}

static void choose_masks(lister *l, turn *t)
{
    uint16_t columns[NBF_MAX_EXTENSION];
    unsigned count = 0;
    unsigned best = l->best[NBF_MAX(t->length, NBF_PLANES) - NBF_PLANES];
    for (unsigned rest = 0; rest <= 1; rest++)
        for (unsigned i = 0; i < NBF_MAX_EXTENSION; i++)
            if ((best >> l->order[i] & 1) != rest)
                columns[count++] = l->order[i];

    for (unsigned i = 0; i < NBF_EXTENDED_BITS; i++) {
        unsigned column = 1U << i % NBF_PLANES;
        if (i >= NBF_PLANES && l->design->bits == NBFEC_BITS_BEST)
            column = columns[i - NBF_PLANES];
        if (i >= NBF_PLANES && l->design->bits == NBFEC_BITS_RANDOM)
            column = nbf_random_draw(l->random, columns, i - NBF_PLANES, NBF_MAX_EXTENSION);
        t->masks[i] = (uint8_t)nbf_paper_mask(column);
    }
}

static void list_bit(const lister *l, const turn *t, unsigned level, bool in_codeword)
{
    nbf_paper *paper = &l->code->paper;
    if ((level < t->length) == in_codeword)
        paper->packets[paper->packet_count++] =
            (uint32_t)t->symbol << 4 | nbf_f16_log(t->masks[level]);
}

/* A symbol of degree 2 sends five extended bits for every four of another symbol. That is about
 * the proportion in the best distributions of the paper's ensemble, at every rate. */
static void list_extension(const lister *l, bool in_codeword)
{
    struct queue {
        const turn *turns;
        uint64_t count, pace, sent;
    } queues[NBF_MAX_DEGREES] = {0}, *end = queues;
    for (const turn *t = l->turns; t < l->turns + l->count; t++) {
        if (end == queues || t->degree != t[-1].degree)
            end++->turns = t;
        end[-1].count++;
        end[-1].pace += t->degree == 2 ? 5 : 4;
    }
    for (;;) {
        struct queue *next = NULL;
        for (struct queue *q = queues; q < end; q++)
            if (q->sent < NBF_MAX_EXTENSION * q->count &&
                (!next || (2 * q->sent + 1) * next->pace < (2 * next->sent + 1) * q->pace))
                next = q;
        if (!next)
            return;
        list_bit(l, &next->turns[next->sent % next->count],
                 NBF_PLANES + (unsigned)(next->sent / next->count), in_codeword);
        next->sent++;
    }
}

static void list_part(const lister *l, bool in_codeword)
{
    for (unsigned level = 0; level < NBF_PLANES; level++)
        for (const turn *t = l->turns; t < l->turns + l->count; t++)
            if (t->symbol >= l->code->source_symbols)
                list_bit(l, t, level, in_codeword);
    list_extension(l, in_codeword);
}

/* Shuffled within each degree. This uses up mother->numbers. */
static void deal_turns(lister *l, nbf_mother *mother)
{
    for (uint32_t i = 0, end = 0; i < l->count; i++) {
        while (end < l->count && mother->degrees[end] == mother->degrees[i])
            end++;
        l->turns[i] = (turn){.symbol = nbf_random_draw(l->random, mother->numbers, i, end),
                             .degree = mother->degrees[i],
                             .length = NBF_PLANES};
    }
}

int nbf_list_packets(nbf_mother *mother, const nbf_design *design, nbfec_code *code)
{
    lister l = {design, code, &mother->random, .count = mother->symbol_count};
    nbf_paper *paper = &code->paper;
    if (!NBF_RESERVE(mother->scratch, l.turns, l.count) ||
        !NBF_RESERVE(&code->pool, paper->packets, NBF_EXTENDED_BITS * l.count))
        return NBFEC_ERROR_MEMORY;
    deal_turns(&l, mother);
    if (!choose_lengths(&l))
        return NBFEC_ERROR_RATE;
    nbf_extension_order(l.order);
    for (unsigned k = 1; k <= NBF_MAX_EXTENSION; k++)
        l.best[k] = nbf_extension_best(NBF_PLANES, k);
    for (uint32_t i = 0; i < l.count; i++)
        choose_masks(&l, &l.turns[i]);

    for (uint32_t id = 0; id < code->source_packets; id++) {
        uint32_t position = nbf_source_position(code, id);
        paper->packets[paper->packet_count++] = position / NBF_PLANES << 4 | position % NBF_PLANES;
    }
    list_part(&l, true);
    paper->length = paper->packet_count;
    list_part(&l, false);
    return 0;
}
