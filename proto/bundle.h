/* The bundle of docs/protocol.md: the bytes that a transfer carries. It is the contents of the
 * files, zero padding, the list of files and a footer. Any thread. */
#ifndef NBF_PROTO_BUNDLE_H
#define NBF_PROTO_BUNDLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "proto/numbers.h"

#define NBF_DIGEST_SIZE 32
#define NBF_FOOTER_SIZE 80
#define NBF_MAX_NAME 4095
#define NBF_MAX_ENTRY_SIZE (NBF_MAX_NAME + 70)
#define NBF_MAX_LIST_SIZE (64 * NBF_MEBIBYTE)
#define NBF_HIDDEN_PREFIX ".nbfec-" /* of names that a receiver keeps for itself */
#define NBF_MAX_SEGMENT_SIZE (32 * NBF_MEBIBYTE)
#define NBF_SEGMENT_LIST_SIZE 8 /* the offset of its contents in the pipe */

typedef enum {
    NBF_ENTRY_FILE = 0,
    NBF_ENTRY_FOLDER = 1,
    NBF_ENTRY_LINK = 2,
} nbf_entry_kind;

typedef struct {
    nbf_entry_kind kind;
    uint32_t mode; /* permissions alone: at most 0777 */
    int64_t seconds;
    uint32_t nanoseconds;
    uint64_t size;
    char name[NBF_MAX_NAME + 1];
} nbf_entry;

typedef struct {
    uint64_t contents_size;
    uint32_t list_size;
    bool more;                       /* another segment of the pipe follows */
    uint8_t digest[NBF_DIGEST_SIZE]; /* SHA-256 of the contents */
} nbf_footer;

/* Writes at most NBF_MAX_ENTRY_SIZE bytes, and returns their count. previous is the
 * entry before, or zeros for the first. */
size_t nbf_entry_write(const nbf_entry *entry, const nbf_entry *previous, uint8_t *bytes);

/* entry holds the entry before, or zeros for the first. Returns the bytes used, or 0 if they
 * are malformed or the name could lead out of a folder. */
size_t nbf_entry_read(nbf_entry *entry, const uint8_t *bytes, size_t size);

/* The trailer is the list followed by the footer. This writes the footer behind a list that
 * is already there. Returns false if memory runs out. */
bool nbf_trailer_seal(uint8_t *trailer, const nbf_footer *footer);

/* Reads the last NBF_FOOTER_SIZE bytes of a bundle. Returns false if they do not fit it. */
bool nbf_footer_read(nbf_footer *footer, const uint8_t *bytes, uint64_t bundle_size);

/* Whether the list and footer are as they were sealed. */
bool nbf_trailer_intact(const uint8_t *trailer, const nbf_footer *footer);

#endif
