#include "proto/datagram.h"

#include <nbfec/nbfec.h>
#include <string.h>
#include <xxhash.h>

#include "proto/bytes.h"

enum {
    MAGIC = 0xFEC,
    VERSION = 1,
    KEYED = 0x80,
    IPV6_AND_UDP_SIZE = 48,
    VECTOR_SIZE = 64,
};

static bool carries_packet(nbf_type type)
{
    return type == NBF_TYPE_FILES || type == NBF_TYPE_PIPE || type == NBF_TYPE_STREAM;
}

/* The part of the header that belongs to the type. */
static void write_fields(const nbf_datagram *datagram, uint8_t *bytes)
{
    if (!carries_packet(datagram->type)) {
        nbf_put(bytes + 16, 8, datagram->receiver);
        nbf_put(bytes + 24, 4, datagram->finishing);
        return;
    }
    nbf_put(bytes + 16, 4, datagram->id);
    nbf_put(bytes + 20, 2, datagram->source_packets);
    if (datagram->type == NBF_TYPE_STREAM) {
        nbf_put(bytes + 22, 2, datagram->latency);
        nbf_put(bytes + 24, 4, datagram->first);
        return;
    }
    nbf_put(bytes + 22, 2,
            datagram->type == NBF_TYPE_PIPE ? datagram->segment : datagram->wants_reports);
    nbf_put(bytes + 24, 2, datagram->block);
    nbf_put(bytes + 26, 2, datagram->blocks);
}

static nbf_verdict read_fields(nbf_datagram *datagram, const uint8_t *bytes)
{
    if (!carries_packet(datagram->type)) {
        datagram->receiver = nbf_get(bytes + 16, 8);
        datagram->finishing = bytes[27] & 1;
        size_t most = datagram->type == NBF_TYPE_REPORT ? NBF_MAX_RECEIVER_NAME : 0;
        return datagram->payload_size <= most ? NBF_DATAGRAM_GOOD : NBF_DATAGRAM_INVALID;
    }
    datagram->id = (uint32_t)nbf_get(bytes + 16, 4);
    datagram->source_packets = (uint16_t)nbf_get(bytes + 20, 2);
    if (datagram->type == NBF_TYPE_STREAM) {
        datagram->latency = (uint16_t)nbf_get(bytes + 22, 2);
        datagram->first = (uint32_t)nbf_get(bytes + 24, 4);
        return NBF_DATAGRAM_GOOD;
    }
    if (datagram->type == NBF_TYPE_PIPE)
        datagram->segment = (uint16_t)nbf_get(bytes + 22, 2);
    else
        datagram->wants_reports = bytes[23] & 1;
    datagram->block = (uint16_t)nbf_get(bytes + 24, 2);
    datagram->blocks = (uint16_t)nbf_get(bytes + 26, 2);
    return NBF_DATAGRAM_GOOD;
}

void nbf_header_write(const nbf_datagram *datagram, bool keyed, uint8_t *header)
{
    nbf_put(header, 2, MAGIC << 4 | VERSION);
    nbf_put(header + 2, 1, (keyed ? KEYED : 0) | (unsigned)datagram->type << 4 | datagram->profile);
    nbf_put(header + 3, 5, datagram->sequence);
    nbf_put(header + 8, 8, datagram->transfer);
    write_fields(datagram, header);
}

nbf_verdict nbf_header_read(nbf_datagram *datagram, const uint8_t *header, const uint8_t *payload,
                            size_t payload_size)
{
    *datagram = (nbf_datagram){
        .type = nbf_header_type(header),
        .profile = header[2] & 15,
        .sequence = nbf_get(header + 3, 5),
        .transfer = nbf_get(header + 8, 8),
        .payload = payload,
        .payload_size = payload_size,
    };
    if (datagram->type > NBF_TYPE_STREAM || datagram->profile > NBFEC_PROFILE_PAPER)
        return NBF_DATAGRAM_UNSUPPORTED;
    return read_fields(datagram, header);
}

size_t nbf_datagram_write(const nbf_datagram *datagram, uint8_t *bytes)
{
    nbf_header_write(datagram, false, bytes);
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
        return size < NBF_HEADER_SIZE + NBF_TAG_SIZE ? NBF_DATAGRAM_DAMAGED : NBF_DATAGRAM_KEYED;
    size_t covered = size - NBF_CHECKSUM_SIZE;
    if (nbf_get(bytes + covered, NBF_CHECKSUM_SIZE) != (uint32_t)XXH3_64bits(bytes, covered))
        return NBF_DATAGRAM_DAMAGED;
    return nbf_header_read(datagram, bytes, bytes + NBF_HEADER_SIZE, covered - NBF_HEADER_SIZE);
}

uint32_t nbf_datagram_packet_size(uint32_t mtu)
{
    return (mtu - IPV6_AND_UDP_SIZE - NBF_HEADER_SIZE - NBF_TAG_SIZE) / VECTOR_SIZE * VECTOR_SIZE;
}
