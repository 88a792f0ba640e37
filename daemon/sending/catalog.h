/* The list of a bundle that is being sent, and the way from an offset in its contents to the
 * file on disk. One thread builds it; then any number may read. No file is kept open. */
#ifndef NBF_DAEMON_SENDING_CATALOG_H
#define NBF_DAEMON_SENDING_CATALOG_H

#include <limits.h>
#include <sys/stat.h>

#include "daemon/support/buffer.h"
#include "proto/list.h"

/* Set paths, which is borrowed, and leave the rest zero. */
typedef struct {
    char *const *paths;
    nbf_buffer list, stamps, marks;
    nbf_entry last;
    nbf_census census;
    uint64_t contents_size;
    size_t scratch; /* the most memory that finding the files took */
} nbf_catalog;

void nbf_catalog_close(nbf_catalog *catalog);

/* Finds the last name of a path as it was typed. Its length is 0 if the path stands for the
 * contents of a folder, as "." does. */
const char *nbf_path_name(const char *path, size_t *length);

/* Writes the path, of less than PATH_MAX bytes, of a name that came from paths[origin]. */
bool nbf_catalog_path(const nbf_catalog *catalog, uint32_t origin, const char *name, char *path,
                      nbf_problem *problem);

/* Adds a file, folder or link. The caller keeps the list's order. */
bool nbf_catalog_add(nbf_catalog *catalog, uint32_t origin, const char *name,
                     const struct stat *status, nbf_problem *problem);

/* Reads a range of the contents. Fails if a file in it is no longer the one that was added. */
bool nbf_catalog_read(const nbf_catalog *catalog, uint8_t *bytes, size_t size, uint64_t offset,
                      nbf_problem *problem);

/* Checks a few dozen files in the same way, without reading. Rising turns go round them all. */
bool nbf_catalog_check(const nbf_catalog *catalog, size_t turn, nbf_problem *problem);

/* The bytes of memory that it took. */
uint64_t nbf_catalog_memory(const nbf_catalog *catalog);

/* These return false. The first blames errno. */
bool nbf_unreadable(const char *path, nbf_problem *problem);
bool nbf_too_many_files(nbf_problem *problem);

#endif
