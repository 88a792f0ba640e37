/* What a sender sends, seen as one bundle that can be read at any offset. */
#ifndef NBF_DAEMON_SENDING_SOURCE_H
#define NBF_DAEMON_SENDING_SOURCE_H

#include <openssl/evp.h>
#include <stdatomic.h>

#include "daemon/sending/catalog.h"
#include "proto/layout.h"

typedef struct {
    nbf_catalog catalog; /* the footer lies behind its list */
    nbf_entry entry;     /* for reports: the first name, and the size of all contents */
    uint64_t skipped;    /* things in the trees that cannot be sent */
    nbf_layout layout;
    nbf_footer footer; /* its digest is set once the whole bundle has been scanned */
    EVP_MD_CTX *hash;
    atomic_size_t checks;
} nbf_source;

/* Lists the paths, which it borrows, and warns of what it skips: call it before the loop runs.
 * Close the source even if this fails. */
bool nbf_source_open(nbf_source *source, char *const *paths, uint32_t count, uint32_t packet_size,
                     nbfec_profile profile, nbf_problem *problem);
void nbf_source_close(nbf_source *source);

/* Any number of threads at once. The last packet holds the footer, so it may be read only
 * after the scan. Fails if a file that it reads is no longer as it was listed. */
bool nbf_source_read(const nbf_source *source, uint8_t *bytes, size_t size, uint64_t offset,
                     nbf_problem *problem);

/* Reads and hashes a block. One thread at a time calls it for each block, in order. */
bool nbf_source_scan(nbf_source *source, uint8_t *bytes, uint32_t block, nbf_problem *problem);

/* Fails if a file is no longer as it was listed. Each call looks at the next few dozen. Any thread.
 */
bool nbf_source_unchanged(nbf_source *source, nbf_problem *problem);

#endif
