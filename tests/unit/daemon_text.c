/* What users type, and what is printed back. */
#include "tests/unit/testing.h"

#include <string.h>

#include "daemon/net/address.h"

static void expect_refusal(nbf_value_parser *parse, const char *text, const char *advice)
{
    nbf_address room_for_any_value;
    nbf_problem problem;
    assert_false(parse(text, &room_for_any_value, &problem));
    assert_non_null(strstr(problem.text, advice));
}

static uint64_t parsed(nbf_value_parser *parse, const char *text)
{
    uint64_t value = 1;
    nbf_problem problem;
    assert_true(parse(text, &value, &problem));
    return value;
}

static void values_are_read_with_their_units(void **state)
{
    (void)state;
    assert_int_equal(parsed(nbf_parse_time, "50ms"), 50000000);
    assert_int_equal(parsed(nbf_parse_time, "1.5s"), 1500000000);
    assert_int_equal(parsed(nbf_parse_time, "0"), 0);
    assert_int_equal(parsed(nbf_parse_rate, "200M"), 200000000);
    assert_int_equal(parsed(nbf_parse_rate, "0.5 Gbit/s"), 500000000);
    assert_int_equal(parsed(nbf_parse_rate, "20000000"), 20000000);
    assert_int_equal(parsed(nbf_parse_rate, "max"), 0);
    double share;
    nbf_problem problem;
    assert_true(nbf_parse_share("12.5%", &share, &problem) && share == 0.125);
}

static void unclear_values_are_refused_with_advice(void **state)
{
    (void)state;
    expect_refusal(nbf_parse_share, "0.1", "0.1% or 10%");
    expect_refusal(nbf_parse_share, "20", "20%");
    expect_refusal(nbf_parse_time, "5", "5ms or 5s");
    expect_refusal(nbf_parse_rate, "200", "200k or 200M");
    expect_refusal(nbf_parse_share, "101%", "0% to 100%");
    expect_refusal(nbf_parse_time, "99999999999999999999h", "limit");
    expect_refusal(nbf_parse_rate, "0M", "max is unpaced");
    expect_refusal(nbf_parse_rate, "20MB", "bit rate");
    expect_refusal(nbf_parse_number, "18446744073709551616", "whole number");
    const char *junk[] = {"", "-1", "nan", "1e3", "0x10", "1,5", "1.2.3", "."};
    nbf_value_parser *parsers[] = {nbf_parse_share, nbf_parse_time, nbf_parse_rate,
                                   nbf_parse_number};
    for (size_t i = 0; i < COUNT(junk); i++)
        for (size_t j = 0; j < COUNT(parsers); j++)
            expect_refusal(parsers[j], junk[i], "is not a");
}

static void addresses_need_a_host_and_a_port(void **state)
{
    (void)state;
    const char *good[] = {"127.0.0.1:1", "[::1]:65535"};
    for (size_t i = 0; i < COUNT(good); i++) {
        nbf_address address;
        nbf_problem problem;
        assert_true(nbf_parse_destination(good[i], &address, &problem));
        assert_string_equal(nbf_address_text(&address).text, good[i]);
    }
    const char *shapeless[] = {"", "::1:9000", "[::1]", "[::1", "[]:1", "[::1]x:1"};
    for (size_t i = 0; i < COUNT(shapeless); i++)
        expect_refusal(nbf_parse_destination, shapeless[i], "HOST:PORT");
    expect_refusal(nbf_parse_destination, "9000", "HOST:9000");
    expect_refusal(nbf_parse_destination, ":9000", "HOST:9000");
    const char *bad_ports[] = {"127.0.0.1:", "127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:ftp"};
    for (size_t i = 0; i < COUNT(bad_ports); i++)
        expect_refusal(nbf_parse_destination, bad_ports[i], "1 to 65535");
}

static void controls_and_invalid_utf8_become_text(void **state)
{
    (void)state;
    const char *cases[][2] = {
        {"caf\xc3\xa9 \xe2\x82\xac \xf0\x9f\x93\xa1", "caf\xc3\xa9 \xe2\x82\xac \xf0\x9f\x93\xa1"},
        {"\x1b[2J\n\x7f", "\\x1b[2J\\x0a\\x7f"},
        {"\xc2\x9b", "\\xc2\\x9b"},
        {"\xc0\xaf\xed\xa0\x80\xff", "\\xc0\\xaf\\xed\\xa0\\x80\\xff"},
        {"\xe2\x82", "\\xe2\\x82"},
    };
    char copy[64];
    for (size_t i = 0; i < COUNT(cases); i++) {
        nbf_printable(copy, sizeof copy, cases[i][0]);
        assert_string_equal(copy, cases[i][1]);
    }
    nbf_printable(copy, 8, "\n\n\n");
    assert_string_equal(copy, "\\x0a");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_read_with_their_units),
        cmocka_unit_test(unclear_values_are_refused_with_advice),
        cmocka_unit_test(addresses_need_a_host_and_a_port),
        cmocka_unit_test(controls_and_invalid_utf8_become_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
