/* A command's --key, and what to tell the user when the two ends disagree about it. */
#ifndef NBF_DAEMON_OPTIONS_KEYRING_H
#define NBF_DAEMON_OPTIONS_KEYRING_H

#include "daemon/options/values.h"
#include "proto/cipher.h"

/* Start from {0}. */
typedef struct {
    const uint8_t *key; /* points to bytes, or is NULL without --key */
    uint8_t bytes[NBFEC_KEY_SIZE];
} nbf_keyring;

/* A row of a command's table. `at` is the offset of a const char * in its settings. */
/* clang-format off */
#define NBF_KEY_ARGUMENT(at)                                                                       \
    {"--key", "FILE", nbf_parse_text, (at), NULL,                                                  \
     "the secret that both ends share, from nbfec keygen"}
/* clang-format on */

/* Reads the key file, unless path is NULL. It blocks. A failure has been reported. */
bool nbf_keyring_open(nbf_keyring *ring, const char *path);
void nbf_keyring_close(nbf_keyring *ring);

/* The same, straight to a cipher for the caller to free, even after a failure. */
bool nbf_keyring_cipher(nbf_cipher **cipher, const char *path);

/* Datagrams that were dropped over a key, and those that were good. */
typedef struct {
    uint64_t good, keyed, unkeyed, unauthentic;
} nbf_key_counts;

/* Start from {0}. */
typedef struct {
    nbf_key_counts before;
    uint64_t next_warning;
} nbf_key_watch;

/* Call at every tick. Warns, at most once a minute, when datagrams keep being dropped over a key
 * while none is good. */
void nbf_key_watch_tick(nbf_key_watch *watch, nbf_key_counts counts, uint64_t now);

/* For a summary: says how many were dropped over a key, and the likely cause. */
void nbf_key_tell(nbf_key_counts counts);

#endif
