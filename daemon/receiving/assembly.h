/* Checks a complete bundle that lies in a file, and changes nothing. One thread at a time; every
 * call blocks. */
#ifndef NBF_DAEMON_RECEIVING_ASSEMBLY_H
#define NBF_DAEMON_RECEIVING_ASSEMBLY_H

#include <openssl/evp.h>

#include "daemon/receiving/folder.h"
#include "proto/list.h"

/* Fill the first five fields. All is borrowed. */
typedef struct {
    const nbf_folder *folder;
    const char *name; /* of the file in the folder; it begins with NBF_HIDDEN_PREFIX */
    int file;
    uint64_t size;      /* of the bundle, which starts the file */
    uint64_t list_room; /* the memory that a list may take, beyond that of one entry */

    /* After a failure: the bundle is at fault, and not this machine, so it is not worth keeping. */
    bool bad;

    EVP_MD_CTX *hash; /* of the first hashed bytes, or NULL; the caller frees it */
    uint64_t hashed;
} nbf_assembly;

/* What a transfer delivers. */
typedef struct {
    char name[NBF_MAX_NAME + 1]; /* the first in its list */
    bool single_file;            /* the contents are those of one file, and there is no more */
    nbf_footer footer;
    uint8_t *list;
    nbf_census census;
    uint32_t skipped; /* links that publishing left out */
    nbf_short_path first_skipped;
} nbf_delivery;

/* Checks the footer and the whole list. Close the delivery even if this fails. */
bool nbf_assembly_read_list(nbf_assembly *assembly, nbf_delivery *delivery, nbf_problem *problem);

/* Hashes on up to end, for bytes that will not change, so that verifying has less to do. It may
 * run beside nbf_assembly_read, and before the bundle is complete. */
bool nbf_assembly_hash_to(nbf_assembly *assembly, uint64_t end, nbf_problem *problem);

/* Hashes the contents as the file holds them, and compares the digest. */
bool nbf_assembly_verify(nbf_assembly *assembly, const nbf_footer *footer, nbf_problem *problem);

bool nbf_assembly_read(const nbf_assembly *assembly, void *bytes, size_t size, uint64_t offset,
                       nbf_problem *problem);

/* Frees the list, and leaves the rest. Accepts zeros, and a second call. */
void nbf_delivery_close(nbf_delivery *delivery);

#endif
