#include "proto/key.h"

#include <nbfec/stream.h>
#include <openssl/crypto.h>
#include <stdbool.h>
#include <string.h>

enum {
    PREFIX_SIZE = sizeof NBF_KEY_PREFIX - 1,
    LINE_SIZE = PREFIX_SIZE + 2 * NBFEC_KEY_SIZE
};

/* Keeps the visible ASCII outside comments, in lower case. That leaves the same of any line ends,
 * byte-order mark or Unicode encoding. Returns how much there is, of which LINE_SIZE is stored. */
static size_t distil(char *line, const uint8_t *text, size_t size)
{
    size_t length = 0;
    bool comment = false;
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = text[i];
        comment = byte == '#' || (comment && byte != '\n' && byte != '\r');
        if (!comment && byte > ' ' && byte < 0x7F && length++ < LINE_SIZE)
            line[length - 1] = (char)(byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte);
    }
    return length;
}

int nbfec_key_read(uint8_t key[NBFEC_KEY_SIZE], const void *text, size_t size)
{
    if (!key || (!text && size))
        return NBFEC_ERROR_NULL;
    char line[LINE_SIZE];
    bool good = distil(line, text, size) == LINE_SIZE && !memcmp(line, NBF_KEY_PREFIX, PREFIX_SIZE);
    for (size_t i = 0; good && i < NBFEC_KEY_SIZE; i++) {
        int high = OPENSSL_hexchar2int((unsigned char)line[PREFIX_SIZE + 2 * i]);
        int low = OPENSSL_hexchar2int((unsigned char)line[PREFIX_SIZE + 2 * i + 1]);
        good = high >= 0 && low >= 0;
        key[i] = (uint8_t)(16 * high + low);
    }
    OPENSSL_cleanse(line, sizeof line);
    return good ? 0 : NBFEC_ERROR_KEY;
}
