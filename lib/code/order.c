#include "lib/code/order.h"

#include "lib/support/bits.h"

#include <string.h>

/* One tail packet in this many has a single sent symbol, so that peeling can start. */
#define TAIL_GROUP 4U

/* The last turns of a lap lie next to its first ones on the chain, and a receiver that got both
 * would have many checks too short to add rank. Flipping every other bit in odd laps puts them a
 * third of the way apart, at any spacing. */
#define ODD_LAP_FLIPS 0x5555U

static bool is_prime(uint32_t number)
{
    for (uint32_t divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0)
            return false;
    return true;
}

/* Puts the planes of a symbol a prime number of ids apart. If they were k apart,
 * a periodic loss that divides k would take whole symbols, which costs rank. */
static void shift_planes(nbfec_code *code)
{
    uint32_t k = code->source_symbols;
    uint32_t distance = k;
    while (!is_prime(distance))
        distance++;
    for (uint32_t plane = 0; plane < NBF_PLANES; plane++)
        code->order.plane_shift[plane] = (k - plane * (distance - k) % k) % k;
}

/* Bit-reversed, from the chain's end, so that any run of turns cuts the chain evenly. */
static void order_parity(uint16_t *checks, uint32_t count, uint32_t flips)
{
    uint32_t size = 2;
    while (size < count)
        size *= 2;
    for (uint32_t turn = 0, index = 1, reversed = 0; turn < count; index++) {
        uint32_t distance = (reversed ^ flips) & (size - 1);
        checks[turn] = (uint16_t)(count - 1 - distance);
        turn += distance < count;
        reversed ^= size - (size >> 1 >> nbf_lowest_bit(index));
    }
}

bool nbf_order_build(nbfec_code *code)
{
    nbf_order *order = &code->order;
    size_t m = code->parity_symbols;
    order->turn_by_parity = nbf_pool_take(&code->pool, 3 * m * sizeof(uint16_t));
    if (!order->turn_by_parity)
        return false;
    for (size_t odd = 0; odd < 2; odd++) {
        order->parity_by_turn[odd] = order->turn_by_parity + (1 + odd) * m;
        order_parity(order->parity_by_turn[odd], code->parity_symbols, odd ? ODD_LAP_FLIPS : 0);
    }
    for (size_t turn = 0; turn < m; turn++)
        order->turn_by_parity[order->parity_by_turn[0][turn]] = (uint16_t)turn;
    shift_planes(code);
    return true;
}

static nbf_term random_term(nbf_random *random, uint32_t first_symbol, uint32_t symbols)
{
    uint32_t choice = nbf_random_below(random, symbols * NBF_EXTENDED_BITS);
    return (nbf_term){first_symbol + choice / NBF_EXTENDED_BITS, choice % NBF_EXTENDED_BITS};
}

/* Once a symbol has sent all its extended bits, it sends them again mixed with others. */
static nbf_recipe tail_recipe(const nbfec_code *code, uint32_t id, nbf_term own)
{
    nbf_random key = {code->seed | (uint64_t)id << 32};
    nbf_random random = {nbf_random_next(&key)};
    uint32_t n = nbf_sent_symbols(code);
    nbf_term hidden = random_term(&random, n, code->hidden_symbols);
    if (nbf_random_below(&random, TAIL_GROUP) == 0)
        return (nbf_recipe){2, {own, hidden}};
    nbf_term other = random_term(&random, 0, n - 1);
    other.symbol += other.symbol >= own.symbol;
    return (nbf_recipe){3, {own, other, hidden}};
}

static uint32_t parity_position(const nbfec_code *code, uint32_t lap, uint32_t place)
{
    uint32_t check = code->order.parity_by_turn[lap % 2][place / NBF_PLANES];
    return NBF_PLANES * (code->source_symbols + check) + place % NBF_PLANES;
}

nbf_recipe nbf_order_recipe(const nbfec_code *code, uint32_t id)
{
    if (code->paper.packets) {
        uint32_t packet = code->paper.packets[id % code->paper.packet_count];
        return (nbf_recipe){1, {{packet >> 4, packet & 15}}};
    }

    uint32_t k = code->source_symbols;
    uint32_t lap_length = NBF_PLANES * nbf_sent_symbols(code);
    /* Lap 0 is short: it skips the spare planes. */
    uint32_t lap = 0;
    uint32_t place = id < code->source_packets ? id : id - code->source_packets + NBF_PLANES * k;
    if (id >= lap_length - code->precode.spare_count) {
        uint32_t beyond = id - (lap_length - code->precode.spare_count);
        lap = 1 + beyond / lap_length;
        place = beyond % lap_length;
    }

    uint32_t position = place < NBF_PLANES * k ? nbf_source_position(code, place)
                                               : parity_position(code, lap, place - NBF_PLANES * k);
    nbf_term own = {position / NBF_PLANES, NBF_PLANES * lap + position % NBF_PLANES};
    if (own.bit < NBF_EXTENDED_BITS)
        return (nbf_recipe){1, {own}};
    own.bit %= NBF_EXTENDED_BITS;
    return tail_recipe(code, id, own);
}

void nbf_order_place_source(const nbfec_code *code, const uint8_t **planes, const uint8_t *block,
                            size_t size, size_t packet_size, const uint8_t *partial,
                            const uint8_t *zero)
{
    uint32_t whole = (uint32_t)(size / packet_size);
    uint32_t id = 0;
    for (; id < whole; id++)
        planes[nbf_source_position(code, id)] = block + id * packet_size;
    if (size % packet_size != 0)
        planes[nbf_source_position(code, id++)] = partial;
    for (; id < NBF_PLANES * code->source_symbols; id++)
        planes[nbf_source_position(code, id)] = zero;
}

size_t nbf_recipe_positions(const nbf_recipe *recipe, uint32_t positions[NBF_RECIPE_PLANES])
{
    size_t count = 0;
    for (const nbf_term *term = recipe->terms; term < recipe->terms + recipe->count; term++)
        for (unsigned mask = nbf_f16_power(term->bit); mask != 0; mask &= mask - 1)
            positions[count++] = NBF_PLANES * term->symbol + nbf_lowest_bit(mask);
    return count;
}

void nbf_small_block_row(const nbfec_code *code, const nbf_recipe *recipe,
                         uint8_t row[NBF_SMALL_BLOCK])
{
    uint32_t positions[NBF_RECIPE_PLANES];
    const uint8_t *lines[NBF_RECIPE_PLANES];
    size_t count = nbf_recipe_positions(recipe, positions);
    for (size_t i = 0; i < count; i++)
        lines[i] = code->generator[positions[i]];
    code->kernels->sum(row, lines, count, NBF_SMALL_BLOCK);
}
