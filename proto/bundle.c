#include "proto/bundle.h"

#include <openssl/sha.h>
#include <string.h>

#include "proto/bytes.h"

/* An entry is these numbers, then the part of its name that the entry before lacks. The mode
 * and the time are XORed with those before, since neighbours tend to have much the same. */
enum {
    KIND,
    MODE,
    SECONDS,
    NANOSECONDS,
    SIZE,
    SHARED,
    SUFFIX,
    FIELDS
};
enum {
    LIST_SIZE_AT = 8,
    FLAGS_AT = 12,
    DIGEST_AT = 16,
    SEAL_AT = 48
};

static size_t write_varint(uint8_t *bytes, uint64_t value)
{
    size_t used = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[used++] = (uint8_t)(value | 0x80);
    bytes[used++] = (uint8_t)value;
    return used;
}

/* Returns 0 if the number is cut short or passes 64 bits. */
static size_t read_varint(uint64_t *value, const uint8_t *bytes, size_t size)
{
    *value = 0;
    for (size_t i = 0; i < size && (i < 9 || bytes[i] <= 1); i++) {
        *value |= (uint64_t)(bytes[i] & 0x7F) << 7 * i;
        if (bytes[i] < 0x80)
            return i + 1;
    }
    return 0;
}

static bool stays_inside(const char *name)
{
    for (;;) {
        size_t length = strcspn(name, "/");
        if (length <= 2 && strspn(name, ".") == length)
            return false;
        if (!name[length])
            return true;
        name += length + 1;
    }
}

size_t nbf_entry_write(const nbf_entry *entry, const nbf_entry *previous, uint8_t *bytes)
{
    size_t shared = 0;
    while (entry->name[shared] && entry->name[shared] == previous->name[shared])
        shared++;
    size_t suffix = strlen(entry->name + shared);
    const uint64_t fields[FIELDS] = {
        entry->kind,
        entry->mode ^ previous->mode,
        (uint64_t)(entry->seconds ^ previous->seconds),
        entry->nanoseconds ^ previous->nanoseconds,
        entry->size,
        shared,
        suffix,
    };
    size_t used = 0;
    for (size_t i = 0; i < FIELDS; i++)
        used += write_varint(bytes + used, fields[i]);
    memcpy(bytes + used, entry->name + shared, suffix);
    return used + suffix;
}

size_t nbf_entry_read(nbf_entry *entry, const uint8_t *bytes, size_t size)
{
    uint64_t fields[FIELDS];
    size_t used = 0;
    for (size_t i = 0; i < FIELDS; i++) {
        size_t length = read_varint(&fields[i], bytes + used, size - used);
        if (!length)
            return 0;
        used += length;
    }
    fields[MODE] ^= entry->mode;
    fields[SECONDS] ^= (uint64_t)entry->seconds;
    fields[NANOSECONDS] ^= entry->nanoseconds;
    if (fields[KIND] > NBF_ENTRY_LINK || fields[MODE] > 0777 || fields[NANOSECONDS] >= NBF_SECOND ||
        fields[SHARED] > strlen(entry->name) || fields[SUFFIX] > NBF_MAX_NAME - fields[SHARED] ||
        fields[SUFFIX] > size - used)
        return 0;
    size_t shared = (size_t)fields[SHARED], suffix = (size_t)fields[SUFFIX];
    if (memchr(bytes + used, 0, suffix))
        return 0;

    entry->kind = (nbf_entry_kind)fields[KIND];
    entry->mode = (uint32_t)fields[MODE];
    entry->seconds = (int64_t)fields[SECONDS];
    entry->nanoseconds = (uint32_t)fields[NANOSECONDS];
    entry->size = fields[SIZE];
    memcpy(entry->name + shared, bytes + used, suffix);
    entry->name[shared + suffix] = 0;
    return stays_inside(entry->name) ? used + suffix : 0;
}

bool nbf_trailer_seal(uint8_t *trailer, const nbf_footer *footer)
{
    uint8_t *bytes = trailer + footer->list_size;
    nbf_put(bytes, 8, footer->contents_size);
    nbf_put(bytes + LIST_SIZE_AT, 4, footer->list_size);
    nbf_put(bytes + FLAGS_AT, 4, footer->more);
    memcpy(bytes + DIGEST_AT, footer->digest, NBF_DIGEST_SIZE);
    return SHA256(trailer, footer->list_size + SEAL_AT, bytes + SEAL_AT) != NULL;
}

bool nbf_footer_read(nbf_footer *footer, const uint8_t *bytes, uint64_t bundle_size)
{
    footer->contents_size = nbf_get(bytes, 8);
    footer->list_size = (uint32_t)nbf_get(bytes + LIST_SIZE_AT, 4);
    memcpy(footer->digest, bytes + DIGEST_AT, NBF_DIGEST_SIZE);
    uint64_t trailer_size = (uint64_t)footer->list_size + NBF_FOOTER_SIZE;
    uint64_t flags = nbf_get(bytes + FLAGS_AT, 4);
    footer->more = flags == 1;
    return flags <= 1 && footer->list_size <= NBF_MAX_LIST_SIZE && trailer_size <= bundle_size &&
           footer->contents_size <= bundle_size - trailer_size;
}

bool nbf_trailer_intact(const uint8_t *trailer, const nbf_footer *footer)
{
    uint8_t seal[NBF_DIGEST_SIZE];
    size_t sealed = footer->list_size + SEAL_AT;
    return SHA256(trailer, sealed, seal) && memcmp(seal, trailer + sealed, sizeof seal) == 0;
}
