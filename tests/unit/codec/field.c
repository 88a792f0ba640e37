/* The fields' tables and the generator, against plain arithmetic and published values. */
#include "tests/unit/codec/oracle.h"
#include "tests/unit/testing.h"

#include "lib/field/f16.h"
#include "lib/field/f256.h"

static void plain_multiplication_matches_fips_197(void **state)
{
    (void)state;
    assert_int_equal(plain_multiply(0x57, 0x83), 0xC1);
    assert_int_equal(plain_multiply(0x57, 0x13), 0xFE);
}

static void f256_tables_match_plain_multiplication(void **state)
{
    (void)state;
    const uint8_t shifts[] = {1, 16, plain_multiply(16, 16)};
    for (unsigned a = 0; a < 256; a++) {
        assert_int_equal(nbf_f256_double(a), plain_multiply(a, 2));
        assert_int_equal(plain_multiply(a, nbf_f256_inverses[a]), a != 0);
        for (size_t s = 0; s < COUNT(shifts); s++)
            assert_int_equal(nbf_f256_nibble_products[s][a / 16][a % 16],
                             plain_multiply(plain_multiply(a / 16, a % 16), shifts[s]));
        for (unsigned bit = 0; bit < 8; bit++)
            assert_int_equal(nbf_f256_from_bits[a][bit], a >> bit & 1);
    }
    assert_int_equal(nbf_f256_inverses[0], 0);
}

static void f16_follows_its_polynomial(void **state)
{
    (void)state;
    unsigned powers[15] = {1};
    for (unsigned i = 1; i < 15; i++)
        powers[i] = powers[i - 1] << 1 ^ (powers[i - 1] & 8 ? 0x13 : 0);
    for (unsigned i = 0; i < 15; i++) {
        assert_int_equal(nbf_f16_power(i), powers[i]);
        assert_int_equal(nbf_f16_log(powers[i]), i);
        uint64_t scaled = nbf_f16_scale(UINT64_C(0xFEDCBA9876543210), powers[i]);
        assert_int_equal(nbf_nibble(scaled, 0), 0);
        for (unsigned j = 0; j < 15; j++) {
            assert_int_equal(nbf_f16_add_exponents(i, j), (i + j) % 15);
            assert_int_equal(nbf_nibble(scaled, powers[j]), powers[(i + j) % 15]);
        }
    }
}

/* The widely reproduced outputs of Vigna's splitmix64.c for the seed 1234567. */
static void the_generator_is_splitmix64(void **state)
{
    (void)state;
    const uint64_t outputs[] = {6457827717110365317U, 3203168211198807973U, 9817491932198370423U,
                                4593380528125082431U, 16408922859458223821U};
    nbf_random random = {1234567};
    for (size_t i = 0; i < COUNT(outputs); i++)
        assert_int_equal(nbf_random_next(&random), outputs[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_multiplication_matches_fips_197),
        cmocka_unit_test(f256_tables_match_plain_multiplication),
        cmocka_unit_test(f16_follows_its_polynomial),
        cmocka_unit_test(the_generator_is_splitmix64),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
