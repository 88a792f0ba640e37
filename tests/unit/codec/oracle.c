#include "tests/unit/codec/oracle.h"

#include "tests/unit/testing.h"

#include <string.h>

uint8_t plain_multiply(uint8_t a, uint8_t b)
{
    unsigned product = 0;
    for (unsigned shifted = a; b != 0; b >>= 1) {
        if (b & 1)
            product ^= shifted;
        shifted = shifted & 0x80 ? shifted << 1 ^ 0x11B : shifted << 1;
    }
    return (uint8_t)product;
}

oracle *oracle_new(const nbfec_code *code, uint32_t k)
{
    oracle *o = test_calloc(1, sizeof *o);
    o->k = k;
    o->identity = test_calloc(k, k);
    o->rows = test_calloc(k + 1, k);
    for (uint32_t i = 0; i < k; i++)
        o->identity[i * k + i] = 1;
    for (unsigned a = 0; a < 256; a++)
        for (unsigned b = 0; b <= a; b++)
            o->products[a][b] = o->products[b][a] = plain_multiply(a, b);
    assert_int_equal(nbfec_encoder_new(&o->encoder, code, k), 0);
    assert_int_equal(nbfec_encoder_load(o->encoder, o->identity, (size_t)k * k), 0);
    return o;
}

void oracle_forget(oracle *o)
{
    o->rank = 0;
    memset(o->rows, 0, (size_t)o->k * o->k);
}

/* Leaves what is new of a packet in row k, and returns its first column; k if nothing is. */
static uint32_t reduce(oracle *o, uint32_t id)
{
    uint32_t k = o->k;
    uint8_t *row = o->rows + k * k;
    assert_int_equal(nbfec_encoder_emit(o->encoder, id, 1, row), 0);
    for (uint32_t column = 0; column < k; column++) {
        if (row[column] == 0)
            continue;
        const uint8_t *pivot = o->rows + column * k;
        const uint8_t *times = o->products[row[column]];
        if (pivot[column] == 0)
            return column;
        for (uint32_t i = column; i < k; i++)
            row[i] ^= times[pivot[i]];
    }
    return k;
}

void oracle_add(oracle *o, uint32_t id)
{
    uint32_t k = o->k;
    uint32_t column = reduce(o, id);
    if (column == k)
        return;
    const uint8_t *row = o->rows + k * k;
    const uint8_t *times = o->products[row[column]];
    size_t inverse = (const uint8_t *)memchr(times, 1, 256) - times;
    for (uint32_t i = column; i < k; i++)
        o->rows[column * k + i] = o->products[inverse][row[i]];
    o->rank++;
}

bool oracle_determines(oracle *o, uint32_t id)
{
    return reduce(o, id) == o->k;
}

void oracle_free(oracle *o)
{
    nbfec_encoder_free(o->encoder);
    test_free(o->identity);
    test_free(o->rows);
    test_free(o);
}
