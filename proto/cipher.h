/* Keyed datagrams, as in docs/protocol.md: AES-256-GCM from libcrypto, with a key derived for each
 * run of a sender. Wherever a cipher is taken, NULL stands for no key. One thread at a time. */
#ifndef NBF_PROTO_CIPHER_H
#define NBF_PROTO_CIPHER_H

#include <nbfec/stream.h>

#include "proto/datagram.h"

/* The most that any datagram adds to its payload. */
#define NBF_MAX_OVERHEAD (NBF_HEADER_SIZE + NBF_TAG_SIZE)

typedef struct nbf_cipher nbf_cipher;

/* Copies NBFEC_KEY_SIZE bytes. With a key of NULL, it stores NULL. Returns 0 or an nbfec_error. */
int nbf_cipher_new(nbf_cipher **result, const uint8_t *key);
void nbf_cipher_free(nbf_cipher *cipher);

/* What each datagram adds to its payload. */
size_t nbf_cipher_overhead(const nbf_cipher *cipher);

/* Draws a new run's transfer id and first sequence number. Returns false if libcrypto cannot. */
bool nbf_cipher_draw(const nbf_cipher *cipher, uint64_t *transfer, uint64_t *sequence);

/* Replaces a transfer id with one that only the key's holders can work out, or with no key leaves
 * it. Returns false if libcrypto cannot. Any thread. */
bool nbf_cipher_disguise(const nbf_cipher *cipher, uint64_t *transfer);

/* As nbf_datagram_write. The caller must never give one transfer, or one receiver within it, the
 * same sequence twice. If libcrypto fails, zeros are written, and nbf_cipher_failed tells. */
size_t nbf_cipher_write(nbf_cipher *cipher, const nbf_datagram *datagram, uint8_t *bytes);
bool nbf_cipher_failed(const nbf_cipher *cipher);

/* As nbf_datagram_read, but a payload that was encrypted is lent until the next read. */
nbf_verdict nbf_cipher_read(nbf_cipher *cipher, nbf_datagram *datagram, const uint8_t *bytes,
                            size_t size);

#endif
