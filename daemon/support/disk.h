/* Small helpers for files and folders. Reads and writes are whole, and return false with errno set
 * on failure. They block, so they belong on a worker. */
#ifndef NBF_DAEMON_SUPPORT_DISK_H
#define NBF_DAEMON_SUPPORT_DISK_H

#include <dirent.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/uio.h>

/* Fails with ENODATA if the file ends first. */
bool nbf_read_at(int file, void *bytes, size_t size, uint64_t offset);
bool nbf_write_at(int file, const void *bytes, size_t size, uint64_t offset);

/* Writes at most IOV_MAX parts back to back, and may change them. */
bool nbf_write_parts_at(int file, struct iovec *parts, int count, uint64_t offset);

/* Closes a descriptor that was only read, and keeps errno. Accepts -1. */
void nbf_close(int descriptor);

/* Like readdir, without "." and "..". At the end it returns NULL with errno 0. */
const struct dirent *nbf_next_in_folder(DIR *folder);

/* For large files: TMPDIR, or else /var/tmp, since /tmp is often memory. */
const char *nbf_temporary_folder(void);

#endif
