#include "proto/datagram.h"

#include <nbfec/nbfec.h>
#include <string.h>
#include <xxhash.h>

#include "proto/bytes.h"

enum {
    MAGIC = 0xFEC,
    VERSION = 1,
    KEYED = 0x80,
    TAG_SIZE = 16,
    IPV6_AND_UDP_SIZE = 48,
    VECTOR_SIZE = 64,
};

size_t nbf_datagram_write(const nbf_datagram *datagram, uint8_t *bytes)
{
    nbf_put(bytes, 2, MAGIC << 4 | VERSION);
    nbf_put(bytes + 2, 1, (unsigned)datagram->type << 4 | datagram->profile);
    nbf_put(bytes + 3, 5, datagram->sequence);
    nbf_put(bytes + 8, 8, datagram->transfer);
    nbf_put(bytes + 16, 4, datagram->id);
    nbf_put(bytes + 20, 2, datagram->source_packets);
    nbf_put(bytes + 22, 2, datagram->segment);
    nbf_put(bytes + 24, 2, datagram->block);
    nbf_put(bytes + 26, 2, datagram->blocks);
    if (datagram->payload_size)
        memcpy(bytes + NBF_HEADER_SIZE, datagram->payload, datagram->payload_size);
    size_t covered = NBF_HEADER_SIZE + datagram->payload_size;
    nbf_put(bytes + covered, NBF_CHECKSUM_SIZE, XXH3_64bits(bytes, covered));
    return covered + NBF_CHECKSUM_SIZE;
}

nbf_verdict nbf_datagram_read(nbf_datagram *datagram, const uint8_t *bytes, size_t size)
{
    if (size < 2 || nbf_get(bytes, 2) >> 4 != MAGIC)
        return NBF_DATAGRAM_FOREIGN;
    if ((bytes[1] & 15) != VERSION)
        return NBF_DATAGRAM_UNSUPPORTED;
    if (size < NBF_DATAGRAM_OVERHEAD)
        return NBF_DATAGRAM_DAMAGED;
    if (bytes[2] & KEYED)
        return NBF_DATAGRAM_UNSUPPORTED;
    size_t covered = size - NBF_CHECKSUM_SIZE;
    if (nbf_get(bytes + covered, NBF_CHECKSUM_SIZE) != (uint32_t)XXH3_64bits(bytes, covered))
        return NBF_DATAGRAM_DAMAGED;
    if (bytes[2] >> 4 > NBF_TYPE_END || (bytes[2] & 15) > NBFEC_PROFILE_PAPER)
        return NBF_DATAGRAM_UNSUPPORTED;

    *datagram = (nbf_datagram){
        .type = (nbf_type)(bytes[2] >> 4),
        .profile = bytes[2] & 15,
        .sequence = nbf_get(bytes + 3, 5),
        .transfer = nbf_get(bytes + 8, 8),
        .id = (uint32_t)nbf_get(bytes + 16, 4),
        .source_packets = (uint16_t)nbf_get(bytes + 20, 2),
        .segment = (uint16_t)nbf_get(bytes + 22, 2),
        .block = (uint16_t)nbf_get(bytes + 24, 2),
        .blocks = (uint16_t)nbf_get(bytes + 26, 2),
        .payload = bytes + NBF_HEADER_SIZE,
        .payload_size = covered - NBF_HEADER_SIZE,
    };
    return NBF_DATAGRAM_GOOD;
}

uint32_t nbf_datagram_packet_size(uint32_t mtu)
{
    return (mtu - IPV6_AND_UDP_SIZE - NBF_HEADER_SIZE - TAG_SIZE) / VECTOR_SIZE * VECTOR_SIZE;
}
