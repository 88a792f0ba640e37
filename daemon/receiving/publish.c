#include "daemon/receiving/publish.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool nbf_publish(const nbf_assembly *assembly, nbf_delivery *delivery, nbf_problem *problem)
{
    const nbf_folder *folder = assembly->folder;
    nbf_entry entry = {0};
    nbf_entry_read(&entry, delivery->list, delivery->footer.list_size);
    if (ftruncate(assembly->file, (off_t)entry.size) < 0)
        return nbf_folder_failed(folder, problem);

    /* A file system without modes or times still gets the file. */
    const struct timespec times[] = {
        {.tv_nsec = UTIME_OMIT},
        {.tv_sec = (time_t)entry.seconds, .tv_nsec = (long)entry.nanoseconds},
    };
    fchmod(assembly->file, entry.mode & ~folder->umask);
    futimens(assembly->file, times);
    if (fsync(assembly->file) < 0)
        return nbf_folder_failed(folder, problem);
    if (renameat(folder->descriptor, assembly->name, folder->descriptor, entry.name) < 0)
        return nbf_problem_set(problem, "cannot create %s/%s: %s", folder->path, entry.name,
                               strerror(errno));
    return fsync(folder->descriptor) == 0 || errno == EINVAL || nbf_folder_failed(folder, problem);
}
