/* What a sender sends, seen as one bundle that can be read at any offset. */
#ifndef NBF_DAEMON_SENDING_SOURCE_H
#define NBF_DAEMON_SENDING_SOURCE_H

#include <openssl/evp.h>

#include "daemon/text.h"
#include "proto/bundle.h"
#include "proto/layout.h"

typedef struct {
    const char *path;
    int file;
    nbf_entry entry;
    nbf_layout layout;
    nbf_footer footer; /* its digest is set once the whole bundle has been scanned */
    EVP_MD_CTX *hash;
    uint8_t trailer[NBF_MAX_ENTRY_SIZE + NBF_FOOTER_SIZE];
} nbf_source;

/* Borrows path. Close the source even if this fails. */
bool nbf_source_open(nbf_source *source, const char *path, uint32_t packet_size,
                     nbfec_profile profile, nbf_problem *problem);
void nbf_source_close(nbf_source *source);

/* Any number of threads at once. The last packet holds the footer, so it may be read only
 * after the scan. */
bool nbf_source_read(const nbf_source *source, uint8_t *bytes, size_t size, uint64_t offset,
                     nbf_problem *problem);

/* Reads and hashes a block. One thread at a time calls it for each block, in order. */
bool nbf_source_scan(nbf_source *source, uint8_t *bytes, uint32_t block, nbf_problem *problem);

/* Fails if the file is no longer as it was when opened. Any thread. */
bool nbf_source_unchanged(const nbf_source *source, nbf_problem *problem);

#endif
