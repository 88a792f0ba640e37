#include "daemon/support/disk.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool nbf_read_at(int file, void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(file, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0)
            errno = ENODATA;
        if (count > 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool nbf_write_at(int file, const void *bytes, size_t size, uint64_t offset)
{
    return nbf_write_parts_at(file, &(struct iovec){(void *)bytes, size}, 1, offset);
}

bool nbf_write_parts_at(int file, struct iovec *parts, int count, uint64_t offset)
{
    while (count > 0) {
        ssize_t result = pwritev(file, parts, count, (off_t)offset);
        if (result < 0 && errno != EINTR)
            return false;
        size_t written = result < 0 ? 0 : (size_t)result;
        offset += written;
        for (; count > 0 && written >= parts->iov_len; parts++, count--)
            written -= parts->iov_len;
        if (count > 0)
            *parts = (struct iovec){(char *)parts->iov_base + written, parts->iov_len - written};
    }
    return true;
}

void nbf_close(int descriptor)
{
    int cause = errno;
    if (descriptor >= 0)
        close(descriptor);
    errno = cause;
}

const struct dirent *nbf_next_in_folder(DIR *folder)
{
    for (;;) {
        errno = 0;
        const struct dirent *found = readdir(folder);
        if (!found || (strcmp(found->d_name, ".") != 0 && strcmp(found->d_name, "..") != 0))
            return found;
    }
}

const char *nbf_temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/var/tmp";
}
