/* The datagram of docs/protocol.md: a header, a payload and a checksum. Any thread. */
#ifndef NBF_PROTO_DATAGRAM_H
#define NBF_PROTO_DATAGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NBF_HEADER_SIZE 28
#define NBF_CHECKSUM_SIZE 4
#define NBF_TAG_SIZE 16 /* in place of the checksum, with a key */
#define NBF_DATAGRAM_OVERHEAD (NBF_HEADER_SIZE + NBF_CHECKSUM_SIZE)

typedef enum {
    NBF_TYPE_FILES = 0,  /* a packet of a bundle of files */
    NBF_TYPE_END = 1,    /* the sender has stopped */
    NBF_TYPE_PIPE = 2,   /* a packet of one segment of a pipe */
    NBF_TYPE_REPORT = 3, /* from a receiver: it has the whole transfer */
    NBF_TYPE_THANKS = 4, /* to that receiver: its report has arrived */
    NBF_TYPE_STREAM = 5, /* a datagram of a live stream, or a repair packet of its block */
} nbf_type;

/* The most bytes of a receiver's name, which is the payload of its report. */
#define NBF_MAX_RECEIVER_NAME 64

/* Each field must fit its width on the wire. Those that the type lacks are zero. */
typedef struct {
    nbf_type type;
    uint8_t profile;
    uint64_t sequence;
    uint64_t transfer;
    uint32_t id;
    uint16_t source_packets;
    uint16_t segment;   /* of a pipe */
    bool wants_reports; /* of files */
    uint16_t block;
    uint16_t blocks;
    uint16_t latency;  /* of a stream, in milliseconds */
    uint32_t first;    /* of a stream: the number of the block's first datagram */
    uint64_t receiver; /* of a report or its thanks */
    bool finishing;    /* of a report: it has enough packets, but has yet to deliver */
    const uint8_t *payload;
    size_t payload_size;
} nbf_datagram;

typedef enum {
    NBF_DATAGRAM_GOOD,
    NBF_DATAGRAM_FOREIGN,     /* another protocol's */
    NBF_DATAGRAM_DAMAGED,     /* cut short, or with a wrong checksum */
    NBF_DATAGRAM_UNSUPPORTED, /* of an unknown version, type or profile */
    NBF_DATAGRAM_INVALID,     /* intact, but impossible or past a limit */
    NBF_DATAGRAM_KEYED,       /* and we have no key */
    NBF_DATAGRAM_UNKEYED,     /* and we have one */
    NBF_DATAGRAM_UNAUTHENTIC, /* made with another key, or changed since */
    NBF_DATAGRAM_VERDICTS,
} nbf_verdict;

/* Writes payload_size + NBF_DATAGRAM_OVERHEAD bytes, and returns that count. */
size_t nbf_datagram_write(const nbf_datagram *datagram, uint8_t *bytes);

/* Fills datagram if it is good. Its payload then points into bytes. */
nbf_verdict nbf_datagram_read(nbf_datagram *datagram, const uint8_t *bytes, size_t size);

/* The header alone, for keyed datagrams. Read it only once it has been checked. */
void nbf_header_write(const nbf_datagram *datagram, bool keyed, uint8_t *header);
nbf_verdict nbf_header_read(nbf_datagram *datagram, const uint8_t *header, const uint8_t *payload,
                            size_t payload_size);

static inline nbf_type nbf_header_type(const uint8_t *header)
{
    return (nbf_type)(header[2] >> 4 & 7);
}

/* The largest packet that crosses a path of this MTU on either IP family, with or without a
 * key. The MTU is at least 576. */
uint32_t nbf_datagram_packet_size(uint32_t mtu);

#endif
