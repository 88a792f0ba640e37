/* Keyed datagrams and key files. */
#include <string.h>

#include "proto/cipher.h"
#include "testing.h"

static const uint8_t key[NBFEC_KEY_SIZE] = {
    0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
    16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31,
};
#define DIGITS "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"

static const nbf_datagram packet = {
    .type = NBF_TYPE_FILES,
    .sequence = 0x0102030405,
    .transfer = 0x1112131415161718,
    .id = 7,
    .source_packets = 9,
    .block = 1,
    .blocks = 2,
    .payload = (const uint8_t *)"hello",
    .payload_size = 5,
};
static const nbf_datagram report = {
    .type = NBF_TYPE_REPORT,
    .sequence = 3,
    .transfer = 0x1112131415161718,
    .receiver = 0x2122232425262728,
    .payload = (const uint8_t *)"host",
    .payload_size = 4,
};

static nbf_cipher *cipher_of(const uint8_t *bytes)
{
    nbf_cipher *cipher;
    assert_int_equal(nbf_cipher_new(&cipher, bytes), 0);
    return cipher;
}

/* The expected bytes were made from docs/protocol.md with Python's cryptography package. */
static void datagrams_are_as_specified(void **state)
{
    (void)state;
    static const char packet_bytes[] =
        "\xfe\xc1\x80\x01\x02\x03\x04\x05\x11\x12\x13\x14\x15\x16\x17\x18\x00\x00\x00\x07"
        "\x00\x09\x00\x00\x00\x01\x00\x02\xac\x14\xbc\xd9\xb5\xe8\xad\xda\x28\x29\x85\x42"
        "\xf5\x64\x25\x5b\x1d\xc1\x91\xe4\x7e";
    static const char report_bytes[] =
        "\xfe\xc1\xb0\x00\x00\x00\x00\x03\x11\x12\x13\x14\x15\x16\x17\x18\x21\x22\x23\x24"
        "\x25\x26\x27\x28\x00\x00\x00\x00\x9e\x8e\xa1\x18\x23\xf4\x71\x0b\x40\x06\xe1\x92"
        "\x7f\xb4\x17\xeb\xe4\x91\xd0\xfa";
    nbf_cipher *cipher = cipher_of(key);
    uint8_t bytes[64];
    assert_int_equal(nbf_cipher_write(cipher, &packet, bytes), sizeof packet_bytes - 1);
    assert_memory_equal(bytes, packet_bytes, sizeof packet_bytes - 1);
    assert_int_equal(nbf_cipher_write(cipher, &report, bytes), sizeof report_bytes - 1);
    assert_memory_equal(bytes, report_bytes, sizeof report_bytes - 1);
    nbf_cipher_free(cipher);
}

static void no_changed_or_cut_datagram_is_good(void **state)
{
    (void)state;
    nbf_cipher *cipher = cipher_of(key);
    uint8_t bytes[64];
    nbf_datagram read;
    size_t size = nbf_cipher_write(cipher, &packet, bytes);
    for (size_t bit = 0; bit < 8 * size; bit++) {
        bytes[bit / 8] ^= 0x80 >> bit % 8;
        nbf_verdict verdict = nbf_cipher_read(cipher, &read, bytes, size);
        assert_true(bit > 16 ? verdict == NBF_DATAGRAM_UNAUTHENTIC : verdict != NBF_DATAGRAM_GOOD);
        bytes[bit / 8] ^= 0x80 >> bit % 8;
        assert_int_not_equal(nbf_cipher_read(cipher, &read, bytes, bit / 8), NBF_DATAGRAM_GOOD);
        assert_int_equal(nbf_cipher_read(cipher, &read, bytes, size), NBF_DATAGRAM_GOOD);
        assert_memory_equal(read.payload, "hello", 5);
    }
    nbf_cipher_free(cipher);
}

static void each_disagreement_has_its_verdict(void **state)
{
    (void)state;
    nbf_cipher *ours = cipher_of(key), *theirs = cipher_of((uint8_t[NBFEC_KEY_SIZE]){1});
    uint8_t bytes[64];
    nbf_datagram read;
    size_t size = nbf_cipher_write(theirs, &packet, bytes);
    assert_int_equal(nbf_cipher_read(ours, &read, bytes, size), NBF_DATAGRAM_UNAUTHENTIC);
    assert_int_equal(nbf_cipher_read(NULL, &read, bytes, size), NBF_DATAGRAM_KEYED);
    size = nbf_cipher_write(NULL, &packet, bytes);
    assert_int_equal(nbf_cipher_read(ours, &read, bytes, size), NBF_DATAGRAM_UNKEYED);
    nbf_cipher_free(ours);
    nbf_cipher_free(theirs);
}

static void many_senders_take_turns(void **state)
{
    (void)state;
    nbf_cipher *writer = cipher_of(key), *reader = cipher_of(key);
    nbf_random random = {1};
    for (uint64_t turn = 0; turn < 2000; turn++) {
        nbf_datagram datagram = turn % 3 ? packet : report, read;
        datagram.transfer = nbf_random_below(&random, 100);
        datagram.sequence = turn;
        datagram.payload_size = turn % 5;
        uint8_t bytes[64];
        size_t size = nbf_cipher_write(writer, &datagram, bytes);
        assert_int_equal(nbf_cipher_read(reader, &read, bytes, size), NBF_DATAGRAM_GOOD);
        assert_int_equal(read.transfer, datagram.transfer);
        assert_int_equal(read.payload_size, turn % 5);
    }
    nbf_cipher_free(writer);
    nbf_cipher_free(reader);
}

static void key_files_survive_editors(void **state)
{
    (void)state;
    const char *const forms[] = {
        "nbfec-key-1:" DIGITS,
        "\xEF\xBB\xBF# caf\xC3\xA9: 00\r\n\r\n nbfec-key-1:" DIGITS " \r\n\x1A",
        "# old Mac\rNBFEC-KEY-1: 000102030405060708090A0B0C0D0E0F\r"
        "101112131415161718191A1B1C1D1E1F\xC2\xA0# wrapped",
    };
    uint8_t read[NBFEC_KEY_SIZE];
    for (size_t i = 0; i < COUNT(forms); i++) {
        size_t length = strlen(forms[i]);
        memset(read, 0, sizeof read);
        assert_int_equal(nbfec_key_read(read, forms[i], length), 0);
        assert_memory_equal(read, key, sizeof key);
        uint8_t wide[400] = {0xFF, 0xFE};
        for (size_t at = 0; at < length; at++)
            wide[2 + 2 * at] = (uint8_t)forms[i][at];
        memset(read, 0, sizeof read);
        assert_int_equal(nbfec_key_read(read, wide, 2 + 2 * length), 0);
        assert_memory_equal(read, key, sizeof key);
    }
    const char *const wrong[] = {
        "",
        DIGITS,
        "nbfec-key-2:" DIGITS,
        "nbfec-key-1:" DIGITS "0",
        "# nbfec-key-1:" DIGITS,
        "nbfec-key-1:000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1g",
    };
    for (size_t i = 0; i < COUNT(wrong); i++)
        assert_int_equal(nbfec_key_read(read, wrong[i], strlen(wrong[i])), NBFEC_ERROR_KEY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(datagrams_are_as_specified),
        cmocka_unit_test(no_changed_or_cut_datagram_is_good),
        cmocka_unit_test(each_disagreement_has_its_verdict),
        cmocka_unit_test(many_senders_take_turns),
        cmocka_unit_test(key_files_survive_editors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
