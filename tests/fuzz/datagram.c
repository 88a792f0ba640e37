/* Datagrams, plain and keyed, and the reports among them. */
#include <xxhash.h>

#include "proto/bytes.h"
#include "proto/roll.h"
#include "tests/fuzz/fuzz.h"

static void require_same(const nbf_datagram *a, const nbf_datagram *b)
{
    REQUIRE(a->type == b->type && a->profile == b->profile && a->sequence == b->sequence);
    REQUIRE(a->transfer == b->transfer && a->id == b->id && a->source_packets == b->source_packets);
    REQUIRE(a->segment == b->segment && a->wants_reports == b->wants_reports);
    REQUIRE(a->block == b->block && a->blocks == b->blocks && a->latency == b->latency);
    REQUIRE(a->first == b->first && a->receiver == b->receiver && a->finishing == b->finishing);
    REQUIRE(a->payload_size == b->payload_size && !memcmp(a->payload, b->payload, a->payload_size));
}

static void check_report(nbf_cipher *cipher, const nbf_datagram *datagram, const uint8_t *bytes,
                         size_t size)
{
    nbf_roll roll;
    nbf_heard heard;
    nbf_datagram thanks;
    bool counts = datagram->type == NBF_TYPE_REPORT && !datagram->finishing;
    REQUIRE(nbf_roll_open(&roll, 1, cipher));
    for (int copy = 0; copy < 2; copy++) {
        nbf_report_kind kind = nbf_roll_push(&roll, datagram->transfer, bytes, size, 1, &heard);
        REQUIRE(kind == (!counts ? NBF_REPORT_NONE : copy ? NBF_REPORT_UNLISTED : NBF_REPORT_NEW));
    }
    if (counts) {
        REQUIRE(strlen(heard.name) <= datagram->payload_size);
        REQUIRE(nbf_cipher_read(cipher, &thanks, heard.thanks, heard.thanks_size) ==
                NBF_DATAGRAM_GOOD);
        REQUIRE(thanks.type == NBF_TYPE_THANKS && thanks.receiver == datagram->receiver);
    }
    nbf_roll_close(&roll);
}

static void check_round_trip(nbf_cipher *cipher, nbf_cipher *other, const nbf_datagram *datagram,
                             size_t flipped)
{
    nbf_datagram again;
    size_t size = datagram->payload_size + nbf_cipher_overhead(cipher);
    uint8_t *bytes = zeros(size);
    REQUIRE(nbf_cipher_write(cipher, datagram, bytes) == size);
    REQUIRE(nbf_cipher_read(cipher, &again, bytes, size) == NBF_DATAGRAM_GOOD);
    require_same(datagram, &again);
    check_report(cipher, datagram, bytes, size);
    REQUIRE(nbf_cipher_read(other, &again, bytes, size) ==
            (cipher ? NBF_DATAGRAM_KEYED : NBF_DATAGRAM_UNKEYED));
    bytes[flipped / 8 % size] ^= (uint8_t)(1 << flipped % 8);
    REQUIRE(nbf_cipher_read(cipher, &again, bytes, size) != NBF_DATAGRAM_GOOD);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    nbf_cipher *cipher;
    nbf_datagram datagram;
    REQUIRE(nbf_cipher_new(&cipher, (const uint8_t[NBFEC_KEY_SIZE]){1}) == 0);
    REQUIRE(nbf_cipher_read(cipher, &datagram, bytes, size) != NBF_DATAGRAM_GOOD);
    if (size >= NBF_DATAGRAM_OVERHEAD) {
        uint8_t *sealed = copy_of(bytes, size);
        size_t covered = size - NBF_CHECKSUM_SIZE, flipped = nbf_get(bytes + covered, 2);
        nbf_put(sealed + covered, NBF_CHECKSUM_SIZE, XXH3_64bits(bytes, covered));
        if (nbf_datagram_read(&datagram, sealed, size) == NBF_DATAGRAM_GOOD) {
            check_round_trip(NULL, cipher, &datagram, flipped);
            check_round_trip(cipher, NULL, &datagram, flipped);
        }
        free(sealed);
    }
    nbf_cipher_free(cipher);
    return 0;
}
