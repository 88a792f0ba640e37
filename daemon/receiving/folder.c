#include "daemon/receiving/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/receiving/stage.h"

bool nbf_folder_failed(const nbf_folder *folder, nbf_problem *problem)
{
    return nbf_problem_set(problem, "cannot write in %s: %s", folder->path, strerror(errno));
}

/* Stops at the first folder that neither exists nor can be made, with errno set. */
static bool make_folders(const char *path)
{
    char prefix[PATH_MAX];
    size_t length = 0;
    while (path[length] && length < sizeof prefix) {
        length += 1 + strcspn(path + length + 1, "/");
        snprintf(prefix, sizeof prefix, "%.*s", (int)length, path);
        if (access(prefix, F_OK) < 0 && mkdir(prefix, 0777) < 0 && errno != EEXIST)
            return false;
    }
    return true;
}

bool nbf_folder_open(nbf_folder *folder, const char *path, nbf_problem *problem)
{
    *folder = (nbf_folder){.path = path, .umask = umask(0)};
    umask(folder->umask);
    if (!make_folders(path) || access(path, W_OK) < 0)
        return nbf_folder_failed(folder, problem);
    folder->descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->descriptor < 0)
        return nbf_folder_failed(folder, problem);
    nbf_stage_sweep(folder->descriptor);
    return true;
}
