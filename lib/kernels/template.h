/* The kernels, written once. The file for an instruction set defines
 *
 *   vector, vector_zero, vector_load, vector_store, vector_xor, vector_xor3;
 *   for F256: vector_double, and vector_multiply_add of an `operand` (a vector
 *   prepared by vector_operand) by a `factor` (a byte prepared by vector_factor);
 *   how many vectors a tile has room for: SUM_TILE, CHAIN_TILE, and PRODUCT_TILE
 *   for each of PRODUCT_ROWS outputs;
 *
 * then includes this file, and fills its table with KERNEL_FUNCTIONS. */
#ifndef NBF_TEMPLATE_H
#define NBF_TEMPLATE_H

#include "lib/field/f16.h"
#include "lib/kernels/kernels.h"
#include "lib/kernels/tiles.h"

INLINE void sum_tile(tile t, uint8_t *out, const uint8_t *const *sources, size_t count)
{
    vector total[SUM_TILE];
    EACH_VECTOR (i, t)
        total[i] = vector_zero();
    for (size_t s = 0; s < count; s++)
        EACH_VECTOR (i, t)
            total[i] = vector_xor(total[i], vector_load(sources[s] + whole_at(t, i)));
    EACH_VECTOR (i, t)
        vector_store(out + whole_at(t, i), total[i]);
}

static void sum(uint8_t *out, const uint8_t *const *sources, size_t count, size_t width)
{
    /* The overlapping vector is read before anything is written, as out may be a source. */
    size_t whole = width - width % VECTOR_SIZE;
    vector end = vector_zero();
    if (whole != width)
        for (size_t s = 0; s < count; s++)
            end = vector_xor(end, vector_load(sources[s] + width - VECTOR_SIZE));
    EACH_WHOLE_TILE(whole, SUM_TILE, sum_tile(t, out, sources, count))
    if (whole != width)
        vector_store(out + width - VECTOR_SIZE, end);
}

typedef vector symbol_tile[NBF_PLANES][CHAIN_TILE];

INLINE void chain_step(tile t, symbol_tile x, const uint8_t *const *planes, size_t offset)
{
    const uint8_t *p0 = planes[0] + offset;
    const uint8_t *p1 = planes[1] + offset;
    const uint8_t *p2 = planes[2] + offset;
    const uint8_t *p3 = planes[3] + offset;
    EACH_VECTOR (i, t) {
        vector top = vector_xor3(x[0][i], x[1][i], vector_load(p3 + at(t, i)));
        x[0][i] = vector_xor(x[1][i], vector_load(p0 + at(t, i)));
        x[1][i] = vector_xor(x[2][i], vector_load(p1 + at(t, i)));
        x[2][i] = vector_xor(x[3][i], vector_load(p2 + at(t, i)));
        x[3][i] = top;
    }
}

INLINE void chain_stop(tile t, vector *x, uint8_t *out, const uint8_t *expected)
{
    EACH_VECTOR (i, t) {
        vector value = x[i];
        if (expected) {
            x[i] = vector_load(expected + at(t, i));
            value = vector_xor(value, x[i]);
        }
        vector_store(out + at(t, i), value);
    }
}

INLINE void chain_tile(tile t, nbf_chain_job job, nbf_slots out)
{
    symbol_tile x;
    UNROLLED
    for (size_t p = 0; p < NBF_PLANES; p++)
        EACH_VECTOR (i, t)
            x[p][i] = vector_zero();

    size_t step = 0;
    for (const nbf_stop *stop = job.stops; stop < job.stops + job.stop_count; stop++) {
        for (size_t end = stop->end; step < end; step++)
            chain_step(t, x, job.planes + (size_t)NBF_PLANES * job.steps[step], job.offset);
        const uint8_t *const *expected = job.planes + (size_t)NBF_PLANES * stop->symbol;
        UNROLLED
        for (size_t p = 0; p < NBF_PLANES; p++)
            chain_stop(t, x[p], nbf_slot(&out, stop->slot + p),
                       job.syndromes ? expected[p] + job.offset : NULL);
    }
}

static void chain(const nbf_chain_job *job, const nbf_slots *out)
{
    EACH_TILE(out->width, CHAIN_TILE, chain_tile(t, *job, *out))
}

#define PRECODE_TILE NBF_MIN(SUM_TILE, 320 / VECTOR_SIZE)

INLINE void precode_tile(tile t, nbf_precode_job job, nbf_slots out, vector totals[][PRECODE_TILE])
{
    vector y[PRECODE_TILE];
    EACH_VECTOR (i, t)
        y[i] = vector_zero();
    for (size_t target = 0; target < job.target_count; target++)
        EACH_VECTOR (i, t)
            totals[target][i] = vector_zero();

    for (size_t p = 0; p < job.plane_count; p++) {
        const uint8_t *plane = job.planes[p] + job.offset;
        vector *total = totals[job.targets[p]];
        /* This pass is the first to read the block. The chain gains nothing from the like. */
        const uint8_t *ahead = job.planes[NBF_MIN(p + 16, job.plane_count - 1)] + job.offset;
        for (size_t byte = 0; byte < t.count * VECTOR_SIZE; byte += 64)
            __builtin_prefetch(ahead + t.first + byte);
        EACH_VECTOR (i, t) {
            y[i] = vector_xor(vector_double(y[i]), vector_load(plane + at(t, i)));
            total[i] = vector_xor(total[i], y[i]);
        }
    }

    for (size_t target = 0; target < job.target_count; target++) {
        factor by = vector_factor(job.factors[target]);
        EACH_VECTOR (i, t)
            vector_store(nbf_slot(&out, target) + at(t, i),
                         vector_multiply_add(totals[target][i], vector_operand(y[i]), by));
    }
}

static void precode(const nbf_precode_job *job, const nbf_slots *out)
{
    vector totals[NBF_MAX_PRECODE_PLANES][PRECODE_TILE];
    EACH_TILE(out->width, PRECODE_TILE, precode_tile(t, *job, *out, totals))
}

INLINE void multiply_tile(tile t, const nbf_product *product, size_t row, size_t rows)
{
    vector total[PRODUCT_ROWS][PRODUCT_TILE];
    UNROLLED
    for (size_t r = 0; r < rows; r++)
        EACH_VECTOR (i, t)
            total[r][i] =
                product->start ? vector_load(product->start[row + r] + at(t, i)) : vector_zero();

    const uint8_t *factors = product->factors + row * product->factor_stride;
    for (size_t column = 0; column < product->columns; column++) {
        operand in[PRODUCT_TILE];
        EACH_VECTOR (i, t)
            in[i] = vector_operand(vector_load(product->in[column] + at(t, i)));
        UNROLLED
        for (size_t r = 0; r < rows; r++) {
            factor by = vector_factor(factors[r * product->factor_stride + column]);
            EACH_VECTOR (i, t)
                total[r][i] = vector_multiply_add(total[r][i], in[i], by);
        }
    }

    UNROLLED
    for (size_t r = 0; r < rows; r++) {
        uint8_t *out = product->out[row + r];
        EACH_VECTOR (i, t)
            vector_store(out + at(t, i), total[r][i]);
    }
}

/* All rows of one tile before the next tile, so that the inputs stay in the nearest cache. */
INLINE void multiply_rows(tile t, nbf_product product)
{
    size_t row = 0;
    for (; row + PRODUCT_ROWS <= product.rows; row += PRODUCT_ROWS)
        multiply_tile(t, &product, row, PRODUCT_ROWS);
    for (; row < product.rows; row++)
        multiply_tile(t, &product, row, 1);
}

static void multiply(const nbf_product *product, size_t width)
{
    EACH_TILE(width, PRODUCT_TILE, multiply_rows(t, *product))
}

INLINE void run_tile(tile t, nbf_slots slots, const uint32_t *row, const uint32_t *end,
                     nbf_pass pass)
{
    while (row < end) {
        uint8_t *out = nbf_slot(&slots, row[0]);
        const uint32_t *source = row + NBF_ROW_HEADER;
        const uint32_t *both = source + (row[1] & 7);
        const uint32_t *stop = both + (row[1] >> 8);
        row = stop + (row[1] >> 3 & 31);
        if (pass == NBF_SECOND_PASS) {
            source = both;
            stop = row;
        }

        vector total[SUM_TILE];
        EACH_VECTOR (i, t)
            total[i] = vector_zero();
        for (; source < stop; source++)
            EACH_VECTOR (i, t)
                total[i] =
                    vector_xor(total[i], vector_load(nbf_slot(&slots, *source) + whole_at(t, i)));
        EACH_VECTOR (i, t)
            vector_store(out + whole_at(t, i), total[i]);
    }
}

static void run(const nbf_slots *slots, const uint32_t *program, const uint32_t *end, nbf_pass pass)
{
    EACH_WHOLE_TILE(slots->width, SUM_TILE, run_tile(t, *slots, program, end, pass))
}

/* The tables of sums have to stay in the nearest cache. */
#define COMBINE_TILE NBF_MIN(SUM_TILE, 320 / VECTOR_SIZE)
typedef vector sum_table[16][COMBINE_TILE];

INLINE void tabulate(tile t, sum_table table, nbf_slots slots, const uint32_t *in, size_t count)
{
    EACH_VECTOR (i, t)
        table[0][i] = vector_zero();
    for (size_t bit = 0; bit < count; bit++) {
        const uint8_t *source = nbf_slot(&slots, in[bit]);
        size_t half = (size_t)1 << bit;
        for (size_t entry = 0; entry < half; entry++)
            EACH_VECTOR (i, t)
                table[half + entry][i] =
                    vector_xor(table[entry][i], vector_load(source + whole_at(t, i)));
    }
}

INLINE void combine_tile(tile t, sum_table *tables, nbf_slots slots, const uint32_t *in,
                         size_t in_count, const uint32_t *rows, const uint32_t *masks,
                         size_t row_count)
{
    size_t table_count = (in_count + 3) / 4;
    for (size_t g = 0; g < table_count; g++)
        tabulate(t, tables[g], slots, in + 4 * g, NBF_MIN(in_count - 4 * g, 4));

    for (size_t r = 0; r < row_count; r++) {
        uint8_t *row = nbf_slot(&slots, rows[r]);
        vector total[COMBINE_TILE];
        EACH_VECTOR (i, t)
            total[i] = vector_load(row + whole_at(t, i));
        uint32_t mask = masks[r];
        for (size_t g = 0; g < table_count; g++, mask >>= 4)
            EACH_VECTOR (i, t)
                total[i] = vector_xor(total[i], tables[g][mask & 15][i]);
        EACH_VECTOR (i, t)
            vector_store(row + whole_at(t, i), total[i]);
    }
}

static void combine(const nbf_slots *slots, const uint32_t *in, size_t in_count,
                    const uint32_t *rows, const uint32_t *masks, size_t row_count)
{
    sum_table tables[NBF_PANEL / 4];
    EACH_WHOLE_TILE(slots->width, COMBINE_TILE,
                    combine_tile(t, tables, *slots, in, in_count, rows, masks, row_count))
}

#define KERNEL_FUNCTIONS                                                                           \
    .vector_size = VECTOR_SIZE, .sum = sum, .chain = chain, .precode = precode,                    \
    .multiply = multiply, .run = run, .combine = combine

#endif
