#include "daemon/receiving/stage.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>
#include <uv.h>

#include "daemon/support/disk.h"
#include "daemon/support/text.h"
#include "proto/list.h"

#define STAGE_PREFIX NBF_HIDDEN_PREFIX "stage-"
enum {
    ATTEMPTS = 8
};

static int open_folder(int parent, const char *part)
{
    return openat(parent, part, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

int nbf_enter_folder(int parent, const char *part, mode_t *mode)
{
    struct stat status;
    if (fstatat(parent, part, &status, AT_SYMLINK_NOFOLLOW) < 0)
        return -1;
    *mode = status.st_mode & ALLPERMS;
    int folder = open_folder(parent, part);
    if (folder >= 0 && (*mode & S_IRWXU) != S_IRWXU)
        fchmod(folder, *mode | S_IRWXU);
    if (folder >= 0 || errno != EACCES)
        return folder;
    fchmodat(parent, part, *mode | S_IRWXU, AT_SYMLINK_NOFOLLOW);
    return open_folder(parent, part);
}

static DIR *open_listing(int folder)
{
    int descriptor = open_folder(folder, ".");
    DIR *listing = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!listing)
        nbf_close(descriptor);
    return listing;
}

static void remove_folder(int parent, const char *part, size_t depth)
{
    int folder = depth <= NBF_MAX_DEPTH ? open_folder(parent, part) : -1;
    DIR *listing = folder < 0 ? NULL : fdopendir(folder);
    if (!listing) {
        nbf_close(folder);
        return;
    }
    for (const struct dirent *found; (found = nbf_next_in_folder(listing));)
        if (unlinkat(folder, found->d_name, 0) < 0)
            remove_folder(folder, found->d_name, depth + 1);
    closedir(listing);
    unlinkat(parent, part, AT_REMOVEDIR);
}

/* A file system without locks still gets its stage, but no sweeping. */
static bool claim(const nbf_stage *stage)
{
    return stage->descriptor >= 0 &&
           (flock(stage->descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
           faccessat(stage->parent, stage->name, F_OK, 0) == 0;
}

bool nbf_stage_open(nbf_stage *stage, int parent)
{
    stage->parent = parent;
    /* Another receiver may sweep it away before it is locked. */
    for (int i = 0; i < ATTEMPTS; i++) {
        snprintf(stage->name, sizeof stage->name, STAGE_PREFIX "%.16s",
                 nbf_transfer_text(uv_hrtime()).text);
        if (mkdirat(parent, stage->name, S_IRWXU) < 0)
            continue;
        stage->descriptor = open_folder(parent, stage->name);
        if (claim(stage))
            return true;
        int cause = errno;
        nbf_close(stage->descriptor);
        unlinkat(parent, stage->name, AT_REMOVEDIR);
        errno = cause;
    }
    return false;
}

void nbf_stage_close(nbf_stage *stage)
{
    remove_folder(stage->parent, stage->name, 0);
    close(stage->descriptor);
}

void nbf_stage_sweep(int parent)
{
    DIR *listing = open_listing(parent);
    if (!listing)
        return;
    for (const struct dirent *found; (found = nbf_next_in_folder(listing));) {
        if (strncmp(found->d_name, STAGE_PREFIX, strlen(STAGE_PREFIX)) != 0)
            continue;
        int stage = open_folder(parent, found->d_name);
        if (stage >= 0 && flock(stage, LOCK_EX | LOCK_NB) == 0)
            remove_folder(parent, found->d_name, 0);
        nbf_close(stage);
    }
    closedir(listing);
}
