/* nbfec for live streams: a sender that adds repair to a stream of datagrams,
 * and a receiver that restores it within a latency budget. Link nbfec-proto.
 *
 * Neither does I/O, starts a thread or reads a clock. Both are driven alike:
 *
 *     push each datagram that comes;
 *     after pushing, and at the deadline, take datagrams until none is left;
 *     then ask for the next deadline.
 *
 * Times are nanoseconds on any clock that never runs backwards, from 0 to 2^63.
 * The two ends need not share it, and the receiver learns every setting from
 * the stream.
 *
 * Each object serves one thread at a time. It allocates once, when it is made,
 * and touches only as much of that memory as the stream needs. A negative
 * result is an nbfec_error, and leaves the object usable. A failed _new stores
 * NULL, and _free accepts it.
 *
 * libcrypto is the exception. It draws each sender's id, and may read its
 * configuration file when first used. With a key, about 70 KB for each object
 * come from its allocator.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef NBFEC_STREAM_H
#define NBFEC_STREAM_H

#include <nbfec/nbfec.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The largest datagram that a sender accepts, and the most bytes by which what
 * it sends is larger. So up to 1406 bytes fit a 1500-byte MTU on IPv6. */
#define NBFEC_STREAM_MAX_DATAGRAM 65461
#define NBFEC_STREAM_MAX_OVERHEAD 46

/* The deadline of an object that waits for nothing. */
#define NBFEC_STREAM_NEVER UINT64_MAX

#define NBFEC_KEY_SIZE 32

/* Reads a key from the bytes of a file that `nbfec keygen` wrote. Any thread. */
NBFEC_API int nbfec_key_read(uint8_t key[NBFEC_KEY_SIZE], const void *text, size_t size);

typedef struct nbfec_stream_sender nbfec_stream_sender;
typedef struct nbfec_stream_receiver nbfec_stream_receiver;

/* Lent until the next call that takes the object that gave it without const. */
typedef struct nbfec_datagram {
    const void *bytes;
    size_t size;
} nbfec_datagram;

/* Zero is the default of every field: start from {0} and set what you need. */
typedef struct nbfec_stream_options {
    /* What to allocate: 1 MiB to 1 GiB, by default 64 MiB. A stream that would
     * need more gets smaller blocks, or less time for its repair. */
    size_t memory;
    nbfec_allocator allocator;
    /* NBFEC_KEY_SIZE secret random bytes, the same at both ends, with which to
     * encrypt and authenticate. libcrypto then allocates a little for each new
     * sender. After a fork, only one process may go on with a sender. */
    const uint8_t *key;
    /* 1 has a receiver hand over each datagram at once, whatever is missing before it. */
    uint32_t unordered;
    uint32_t reserved_numbers[3];     /* must be zero */
    const void *reserved_pointers[4]; /* must be NULL */
} nbfec_stream_options;

/* ---- Sender -------------------------------------------------------------- */

/* Starts with a latency budget of 50 ms, and repair for 10% loss. options may
 * be NULL, and need not outlive the call. */
NBFEC_API int nbfec_stream_sender_new(nbfec_stream_sender **sender,
                                      const nbfec_stream_options *options);
NBFEC_API void nbfec_stream_sender_free(nbfec_stream_sender *sender);

/* How long a receiver may hold a datagram: 1 ms to 60 s, rounded down to whole
 * milliseconds. It applies from the next block on. */
NBFEC_API int nbfec_stream_sender_set_latency(nbfec_stream_sender *sender, uint64_t latency);

/* Either sets the repair of the open block and of later ones. With a max_loss,
 * 0 to 0.9, each block gets what leaves one datagram in 100,000 lost at that
 * independent loss. With a share, 0 to 10, it gets that many repair datagrams
 * for each of its own, rounded up. */
NBFEC_API int nbfec_stream_sender_set_max_loss(nbfec_stream_sender *sender, double max_loss);
NBFEC_API int nbfec_stream_sender_set_repair(nbfec_stream_sender *sender, double share);

/* Copies a datagram of 0 to NBFEC_STREAM_MAX_DATAGRAM bytes, which can be taken
 * at once. Datagrams are numbered from 0 in the order of their pushes, modulo 2^32.
 * NBFEC_ERROR_BACKLOG means that the memory is full of what was not taken: the
 * datagram has no number yet, so take, and push it again. */
NBFEC_API int nbfec_stream_sender_push(nbfec_stream_sender *sender, const void *datagram,
                                       size_t size, uint64_t now);

/* Closes the open block, so that its repair starts now, as at the end of a video
 * frame. Otherwise a block closes when it is full, or has used 2/3 of the budget. */
NBFEC_API int nbfec_stream_sender_close_block(nbfec_stream_sender *sender, uint64_t now);

/* 1 with a datagram to send to all receivers, or 0 if none is due. To get all
 * the repair that is owed, as before closing, give NBFEC_STREAM_NEVER as the time. */
NBFEC_API int nbfec_stream_sender_take(nbfec_stream_sender *sender, nbfec_datagram *datagram,
                                       uint64_t now);

/* When to take next. It may have passed. */
NBFEC_API uint64_t nbfec_stream_sender_deadline(const nbfec_stream_sender *sender);

/* 1 with a further repair datagram, unlike any before, for the block that holds
 * the datagram of this number. Send it to whoever lacks some of that block. 0 if
 * the block is still open or forgotten: blocks are kept for twice the budget
 * from their first datagram, if memory allows. NBFEC_ERROR_MEMORY means that
 * there is no room to make one now. */
NBFEC_API int nbfec_stream_sender_more_repair(nbfec_stream_sender *sender, uint32_t number,
                                              nbfec_datagram *datagram);

/* Later releases may add fields at the end. */
typedef struct nbfec_stream_sender_counts {
    uint64_t source, repair; /* datagrams handed out */
    uint64_t source_bytes;   /* as pushed */
    uint64_t bytes;          /* as handed out, repair included */
    uint64_t blocks;
} nbfec_stream_sender_counts;

/* Lives, and stays current, as long as the sender. NULL for NULL. */
NBFEC_API const nbfec_stream_sender_counts *
nbfec_stream_sender_count(const nbfec_stream_sender *sender);

/* ---- Receiver ------------------------------------------------------------ */

/* It follows up to eight senders at once, each in its own order; fewer with
 * under 7 MiB of memory, but at least two. */
NBFEC_API int nbfec_stream_receiver_new(nbfec_stream_receiver **receiver,
                                        const nbfec_stream_options *options);
NBFEC_API void nbfec_stream_receiver_free(nbfec_stream_receiver *receiver);

/* Copies what it needs of any datagram from the network. One that is of no use
 * is counted, and is no error. NBFEC_ERROR_BACKLOG means that the memory is full
 * of what was not taken, and that this datagram was dropped. */
NBFEC_API int nbfec_stream_receiver_push(nbfec_stream_receiver *receiver, const void *datagram,
                                         size_t size, uint64_t now);

/* 1 with a datagram as it was pushed into the sender, or 0 if none is due. To
 * get all that is held, as before closing, give NBFEC_STREAM_NEVER as the time. */
NBFEC_API int nbfec_stream_receiver_take(nbfec_stream_receiver *receiver, nbfec_datagram *datagram,
                                         uint64_t now);

/* When to take next. It may have passed. */
NBFEC_API uint64_t nbfec_stream_receiver_deadline(const nbfec_stream_receiver *receiver);

/* What to ask of nbfec_stream_sender_more_repair, through a channel of your own:
 * a number for each repair datagram that the closed blocks of the sender last
 * heard still need, oldest first. Returns how many it stored. */
NBFEC_API int nbfec_stream_receiver_lacks(const nbfec_stream_receiver *receiver, uint32_t *numbers,
                                          size_t room);

/* Later releases may add fields at the end. */
typedef struct nbfec_stream_receiver_counts {
    /* Each of the stream's datagrams counts in one of these four. One that arrives
     * after all moves from repaired to received, or from lost to late. */
    uint64_t received; /* arrived, and handed over */
    uint64_t repaired; /* rebuilt, and handed over */
    uint64_t lost;     /* given up */
    uint64_t late;     /* arrived after it was given up, and dropped */

    uint64_t repair;    /* repair datagrams that arrived */
    uint64_t duplicate; /* or too old to tell; dropped, like all that follow */
    uint64_t foreign;   /* of another protocol */
    uint64_t damaged;
    uint64_t unsupported; /* of another version, or no part of a stream */
    uint64_t invalid;     /* impossible, or past a limit */
    uint64_t keyed;       /* and this receiver has no key */
    uint64_t unkeyed;     /* and this receiver has one */
    uint64_t unauthentic; /* made with another key, or changed on the way */
} nbfec_stream_receiver_counts;

/* Lives, and stays current, as long as the receiver. NULL for NULL. */
NBFEC_API const nbfec_stream_receiver_counts *
nbfec_stream_receiver_count(const nbfec_stream_receiver *receiver);

#ifdef __cplusplus
}
#endif

#endif
