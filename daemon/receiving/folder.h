/* The output folder. Any thread, once it is open. */
#ifndef NBF_DAEMON_RECEIVING_FOLDER_H
#define NBF_DAEMON_RECEIVING_FOLDER_H

#include "daemon/support/text.h"
#include "proto/cipher.h"

typedef struct {
    const char *path;
    int descriptor;
    uint32_t umask;
    bool any_links;           /* also make links that may lead out of it */
    const nbf_cipher *cipher; /* borrowed; it names the partial downloads */
} nbf_folder;

/* Makes the folder and its parents if they are missing, and removes any half-built tree that a
 * killed receiver left. Borrows path. The caller closes the descriptor. */
bool nbf_folder_open(nbf_folder *folder, const char *path, nbf_problem *problem);

/* Blames errno for a failed write in the folder, and returns false. */
bool nbf_folder_failed(const nbf_folder *folder, nbf_problem *problem);

#endif
