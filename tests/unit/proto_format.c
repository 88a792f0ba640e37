/* The bytes of datagrams and bundles, and the layout. */
#include "tests/unit/testing.h"

#include <string.h>
#include <xxhash.h>

#include "proto/bundle.h"
#include "proto/bytes.h"
#include "proto/datagram.h"
#include "proto/layout.h"

static const nbf_datagram example = {
    .type = NBF_TYPE_PIPE,
    .sequence = 0x0102030405,
    .transfer = 0x1112131415161718,
    .id = 0x21222324,
    .source_packets = 0x3132,
    .segment = 0x4142,
    .block = 0x5152,
    .blocks = 0x6162,
    .payload = (const uint8_t *)"abc",
    .payload_size = 3,
};

static void datagram_has_the_specified_bytes(void **state)
{
    (void)state;
    static const char expected[] =
        "\xfe\xc1\x20\x01\x02\x03\x04\x05\x11\x12\x13\x14\x15\x16\x17\x18"
        "\x21\x22\x23\x24\x31\x32\x41\x42\x51\x52\x61\x62"
        "abc";
    uint8_t bytes[35], again[35];
    assert_int_equal(nbf_datagram_write(&example, bytes), 35);
    assert_memory_equal(bytes, expected, 31);
    assert_int_equal(nbf_get(bytes + 31, 4), XXH3_64bits(expected, 31) & UINT32_MAX);

    nbf_datagram read;
    assert_int_equal(nbf_datagram_read(&read, bytes, 35), NBF_DATAGRAM_GOOD);
    assert_int_equal(nbf_datagram_write(&read, again), 35);
    assert_memory_equal(again, bytes, 35);
}

static void every_cut_and_flipped_bit_is_refused(void **state)
{
    (void)state;
    uint8_t bytes[35];
    nbf_datagram read;
    nbf_datagram_write(&example, bytes);
    for (size_t size = 0; size < sizeof bytes; size++)
        assert_int_equal(nbf_datagram_read(&read, bytes, size),
                         size < 2 ? NBF_DATAGRAM_FOREIGN : NBF_DATAGRAM_DAMAGED);
    for (size_t bit = 0; bit < 8 * sizeof bytes; bit++) {
        bytes[bit / 8] ^= 0x80 >> bit % 8;
        assert_int_equal(nbf_datagram_read(&read, bytes, sizeof bytes),
                         bit < 12                          ? NBF_DATAGRAM_FOREIGN
                         : bit < 16                        ? NBF_DATAGRAM_UNSUPPORTED
                         : bit == 16 && sizeof bytes >= 44 ? NBF_DATAGRAM_KEYED
                                                           : NBF_DATAGRAM_DAMAGED);
        bytes[bit / 8] ^= 0x80 >> bit % 8;
    }
}

static void unknown_types_and_profiles_are_unsupported(void **state)
{
    (void)state;
    const nbf_datagram unknown[] = {{.type = 7}, {.profile = 15}};
    for (size_t i = 0; i < COUNT(unknown); i++) {
        uint8_t bytes[NBF_DATAGRAM_OVERHEAD];
        nbf_datagram read;
        assert_int_equal(nbf_datagram_read(&read, bytes, nbf_datagram_write(&unknown[i], bytes)),
                         NBF_DATAGRAM_UNSUPPORTED);
    }
}

static void layouts_cover_the_bundle_with_little_padding(void **state)
{
    (void)state;
    assert_int_equal(nbf_datagram_packet_size(1500), 1408);
    nbf_layout layout;
    for (uint64_t size = 1; size < NBF_MAX_BUNDLE_SIZE; size += size / 9 + 1) {
        assert_true(nbf_layout_choose(&layout, size, 1408, NBFEC_PROFILE_FOUNTAIN));
        assert_in_range(nbf_layout_size(&layout), size, size + size / 20 + 128);
        assert_in_range(layout.packet_size, 128, 1408);
        assert_int_equal(layout.packet_size % 64, 0);
    }
    assert_false(nbf_layout_choose(&layout, NBF_MAX_BUNDLE_SIZE + 1, 1408, NBFEC_PROFILE_FOUNTAIN));
}

static void entries_share_the_start_of_their_names(void **state)
{
    (void)state;
    static const nbf_entry first = {NBF_ENTRY_FILE, 0644, 1, 2, 300, "dir/one"};
    static const nbf_entry second = {NBF_ENTRY_FOLDER, 0700, -5, 999999999, 0, "dir/other"};
    uint8_t bytes[2 * NBF_MAX_ENTRY_SIZE];
    size_t size = nbf_entry_write(&first, &(nbf_entry){0}, bytes);
    assert_int_equal(size, 16);
    assert_memory_equal(bytes,
                        "\x00\xa4\x03\x01\x02\xac\x02\x00\x07"
                        "dir/one",
                        16);
    size_t more = nbf_entry_write(&second, &first, bytes + size);
    assert_memory_equal(bytes + size + more - 6, "\x05\x04ther", 6);

    nbf_entry entry = {0};
    for (size_t cut = 0; cut < size; cut++)
        assert_int_equal(nbf_entry_read(&entry, bytes, cut), 0);
    assert_int_equal(nbf_entry_read(&entry, bytes + size, more), 0);
    assert_int_equal(nbf_entry_read(&entry, bytes, size + more), size);
    assert_int_equal(entry.size, 300);
    assert_int_equal(nbf_entry_read(&entry, bytes + size, more), more);
    assert_string_equal(entry.name, second.name);
    assert_true(entry.kind == second.kind && entry.mode == 0700 && entry.seconds == -5 &&
                entry.nanoseconds == 999999999);
}

static bool accepted(const char *name, uint32_t mode)
{
    nbf_entry entry = {.mode = mode}, read = {0};
    uint8_t bytes[NBF_MAX_ENTRY_SIZE];
    memcpy(entry.name, name, strlen(name) + 1);
    return nbf_entry_read(&read, bytes, nbf_entry_write(&entry, &(nbf_entry){0}, bytes)) > 0;
}

static void unsafe_entries_are_refused(void **state)
{
    (void)state;
    const char *bad[] = {"", ".", "..", "/a", "a/", "a//b", "a/../b", "a/..", "./a"};
    const char *good[] = {"a", "...", "..a", ".a/b.", "a b\n"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(accepted(bad[i], 0644));
    for (size_t i = 0; i < COUNT(good); i++)
        assert_true(accepted(good[i], 0644));
    assert_false(accepted("a", 04755));
}

static void the_seal_covers_the_whole_trailer(void **state)
{
    (void)state;
    uint8_t trailer[20 + NBF_FOOTER_SIZE];
    nbf_footer footer = {.contents_size = 900, .list_size = 20}, read;
    fill_randomly(trailer, 20, 1);
    fill_randomly(footer.digest, NBF_DIGEST_SIZE, 2);
    assert_true(nbf_trailer_seal(trailer, &footer));
    assert_false(nbf_footer_read(&read, trailer + 20, 99));
    assert_false(nbf_footer_read(&read, trailer + 20, 999));
    assert_true(nbf_footer_read(&read, trailer + 20, 1000));
    assert_true(read.contents_size == 900 && read.list_size == 20);
    assert_memory_equal(read.digest, footer.digest, NBF_DIGEST_SIZE);
    assert_true(nbf_trailer_intact(trailer, &read));
    for (size_t i = 0; i < sizeof trailer; i++) {
        trailer[i] ^= 1;
        assert_false(nbf_trailer_intact(trailer, &read));
        trailer[i] ^= 1;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(datagram_has_the_specified_bytes),
        cmocka_unit_test(every_cut_and_flipped_bit_is_refused),
        cmocka_unit_test(unknown_types_and_profiles_are_unsupported),
        cmocka_unit_test(layouts_cover_the_bundle_with_little_padding),
        cmocka_unit_test(entries_share_the_start_of_their_names),
        cmocka_unit_test(unsafe_entries_are_refused),
        cmocka_unit_test(the_seal_covers_the_whole_trailer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
