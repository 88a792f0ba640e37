#include "proto/cipher.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

#include "proto/bytes.h"

enum {
    NONCE_SIZE = 12,
    LARGEST_PAYLOAD = 65535,
    /* A whose is a byte that is one of the next three, the transfer and the receiver. */
    WHOSE_SIZE = 17,
    OF_SENDER = 1,
    OF_RECEIVER = 2,
    OF_DISK = 3,
    REMEMBERED = 64
};

typedef struct {
    uint8_t whose[WHOSE_SIZE]; /* all zero while unused, which no real one is */
    uint8_t key[NBFEC_KEY_SIZE];
} subkey;

struct nbf_cipher {
    uint8_t key[NBFEC_KEY_SIZE];
    EVP_CIPHER_CTX *context;
    subkey loaded; /* in the context */
    bool loaded_is_remembered, failed;
    /* Only those that have served a true datagram, so that false ones displace none. */
    subkey remembered[REMEMBERED];
    size_t remembered_count;
    uint8_t payload[LARGEST_PAYLOAD];
};

int nbf_cipher_new(nbf_cipher **result, const uint8_t *key)
{
    *result = NULL;
    if (!key)
        return 0;
    nbf_cipher *cipher = OPENSSL_zalloc(sizeof *cipher);
    if (!cipher)
        return NBFEC_ERROR_MEMORY;
    memcpy(cipher->key, key, sizeof cipher->key);
    cipher->context = EVP_CIPHER_CTX_new();
    if (!cipher->context ||
        !EVP_CipherInit_ex(cipher->context, EVP_aes_256_gcm(), NULL, NULL, NULL, 1)) {
        nbf_cipher_free(cipher);
        return NBFEC_ERROR_CRYPTO;
    }
    *result = cipher;
    return 0;
}

void nbf_cipher_free(nbf_cipher *cipher)
{
    if (!cipher)
        return;
    EVP_CIPHER_CTX_free(cipher->context);
    OPENSSL_clear_free(cipher, sizeof *cipher);
}

size_t nbf_cipher_overhead(const nbf_cipher *cipher)
{
    return cipher ? NBF_MAX_OVERHEAD : NBF_DATAGRAM_OVERHEAD;
}

bool nbf_cipher_failed(const nbf_cipher *cipher)
{
    return cipher && cipher->failed;
}

bool nbf_cipher_draw(const nbf_cipher *cipher, uint64_t *transfer, uint64_t *sequence)
{
    uint8_t bytes[13];
    if (RAND_bytes(bytes, sizeof bytes) != 1)
        return false;
    *transfer = nbf_get(bytes, 8);
    /* Should two runs ever draw one id, their nonces will still hardly meet. */
    *sequence = cipher ? nbf_get(bytes + 8, 5) / 2 : 0;
    return true;
}

/* HKDF-Expand of RFC 5869, whose one block is an HMAC. */
static bool derive(const nbf_cipher *cipher, subkey *wanted)
{
    static const char label[] = "nbfec 1";
    uint8_t input[sizeof label - 1 + WHOSE_SIZE + 1];
    memcpy(input, label, sizeof label - 1);
    memcpy(input + sizeof label - 1, wanted->whose, WHOSE_SIZE);
    input[sizeof input - 1] = 1;
    return HMAC(EVP_sha256(), cipher->key, sizeof cipher->key, input, sizeof input, wanted->key,
                NULL) != NULL;
}

bool nbf_cipher_disguise(const nbf_cipher *cipher, uint64_t *transfer)
{
    if (!cipher)
        return true;
    subkey derived = {.whose = {OF_DISK}};
    nbf_put(derived.whose + 1, 8, *transfer);
    bool good = derive(cipher, &derived);
    *transfer = nbf_get(derived.key, 8);
    return good;
}

static bool load(nbf_cipher *cipher, const uint8_t *whose)
{
    size_t i = 0;
    while (i < REMEMBERED && memcmp(cipher->remembered[i].whose, whose, WHOSE_SIZE) != 0)
        i++;
    cipher->loaded_is_remembered = i < REMEMBERED;
    if (i < REMEMBERED)
        cipher->loaded = cipher->remembered[i];
    else
        memcpy(cipher->loaded.whose, whose, WHOSE_SIZE);
    return (i < REMEMBERED || derive(cipher, &cipher->loaded)) &&
           EVP_CipherInit_ex(cipher->context, NULL, NULL, cipher->loaded.key, NULL, -1);
}

static void remember_loaded(nbf_cipher *cipher)
{
    if (!cipher->loaded_is_remembered)
        cipher->remembered[cipher->remembered_count++ % REMEMBERED] = cipher->loaded;
    cipher->loaded_is_remembered = true;
}

/* Readies the context for the payload behind this header, which it authenticates. */
static bool begin(nbf_cipher *cipher, const uint8_t *header, bool encrypting)
{
    nbf_type type = nbf_header_type(header);
    bool of_receiver = type == NBF_TYPE_REPORT || type == NBF_TYPE_THANKS;
    uint8_t whose[WHOSE_SIZE] = {of_receiver ? OF_RECEIVER : OF_SENDER}, nonce[NONCE_SIZE] = {0};
    memcpy(whose + 1, header + 8, of_receiver ? 16 : 8);
    memcpy(nonce + 4, header, 8);
    if (memcmp(cipher->loaded.whose, whose, WHOSE_SIZE) != 0 && !load(cipher, whose)) {
        cipher->loaded = (subkey){0};
        return false;
    }
    int size;
    return EVP_CipherInit_ex(cipher->context, NULL, NULL, NULL, nonce, encrypting) &&
           EVP_CipherUpdate(cipher->context, NULL, &size, header, NBF_HEADER_SIZE);
}

static bool transform(nbf_cipher *cipher, uint8_t *to, const uint8_t *from, size_t size)
{
    int done;
    return (!size || EVP_CipherUpdate(cipher->context, to, &done, from, (int)size)) &&
           EVP_CipherFinal_ex(cipher->context, to + size, &done);
}

size_t nbf_cipher_write(nbf_cipher *cipher, const nbf_datagram *datagram, uint8_t *bytes)
{
    if (!cipher)
        return nbf_datagram_write(datagram, bytes);
    size_t size = datagram->payload_size;
    uint8_t *payload = bytes + NBF_HEADER_SIZE;
    nbf_header_write(datagram, true, bytes);
    if (begin(cipher, bytes, true) && transform(cipher, payload, datagram->payload, size) &&
        EVP_CIPHER_CTX_ctrl(cipher->context, EVP_CTRL_AEAD_GET_TAG, NBF_TAG_SIZE, payload + size)) {
        remember_loaded(cipher);
    } else {
        memset(bytes, 0, size + NBF_MAX_OVERHEAD);
        cipher->failed = true;
    }
    return size + NBF_MAX_OVERHEAD;
}

nbf_verdict nbf_cipher_read(nbf_cipher *cipher, nbf_datagram *datagram, const uint8_t *bytes,
                            size_t size)
{
    nbf_verdict verdict = nbf_datagram_read(datagram, bytes, size);
    if (!cipher)
        return verdict;
    if (verdict != NBF_DATAGRAM_KEYED)
        return verdict == NBF_DATAGRAM_GOOD ? NBF_DATAGRAM_UNKEYED : verdict;
    size -= NBF_MAX_OVERHEAD;
    if (size > LARGEST_PAYLOAD)
        return NBF_DATAGRAM_INVALID;
    uint8_t tag[NBF_TAG_SIZE];
    memcpy(tag, bytes + NBF_HEADER_SIZE + size, sizeof tag);
    if (!begin(cipher, bytes, false) ||
        !EVP_CIPHER_CTX_ctrl(cipher->context, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) ||
        !transform(cipher, cipher->payload, bytes + NBF_HEADER_SIZE, size))
        return NBF_DATAGRAM_UNAUTHENTIC;
    remember_loaded(cipher);
    return nbf_header_read(datagram, bytes, cipher->payload, size);
}
