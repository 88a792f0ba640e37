/* A tree takes two passes over its list. The first builds it in a stage, and meets whatever is in
 * the way and any lack of room while nothing has been replaced. After one flush, the second moves
 * it into place: a new folder as a whole, and into an existing one file by file. */
#include "daemon/receiving/publish.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/receiving/stage.h"
#include "daemon/support/disk.h"

enum {
    COPY_CHUNK_SIZE = 256 * 1024,
    /* So few entries are flushed one by one, rather than wait for all of a busy file system. */
    FEW_ENTRIES = 32,
    ABSENT = -1 /* in place of a folder's descriptor */
};

typedef struct {
    nbf_cursor cursor;
    size_t level; /* the parts in the name of the cursor's entry; 0 past the end */
} position;

typedef struct {
    const nbf_assembly *assembly;
    nbf_delivery *delivery;
    nbf_problem *problem;
    bool few;
    position at;
    uint8_t *chunk;
} publisher;

static bool publish_in(publisher *job, int folder, size_t level);
static bool build_all(publisher *job, int stage, int folder, size_t level);
static bool move_all(publisher *job, int stage, int folder, size_t level);

static bool refuse(const publisher *job, const char *name, const char *cause)
{
    return nbf_problem_set(job->problem, "cannot create %s/%s: %s", job->assembly->folder->path,
                           nbf_path_text(name).text, cause);
}

/* Blames errno for the current entry. */
static bool failed(const publisher *job)
{
    return refuse(job, job->at.cursor.entry.name, strerror(errno));
}

static void step(publisher *job)
{
    nbf_cursor *cursor = &job->at.cursor;
    job->at.level = nbf_cursor_next(cursor) ? nbf_name_depth(cursor->entry.name) + 1 : 0;
}

static bool flushed(const publisher *job, int result)
{
    return result == 0 || errno == EINVAL || nbf_folder_failed(job->assembly->folder, job->problem);
}

static bool flush_one(const publisher *job, int descriptor)
{
    return !job->few || flushed(job, fsync(descriptor));
}

static bool flush_all(const publisher *job, int folder)
{
    return flushed(job, job->few ? fsync(folder) : syncfs(folder));
}

/* With part, it is for that link in the folder. A file system without times still gets the file. */
static void set_time(int descriptor, const char *part, const nbf_entry *entry)
{
    const struct timespec times[] = {
        {.tv_nsec = UTIME_OMIT},
        {.tv_sec = (time_t)entry->seconds, .tv_nsec = (long)entry->nanoseconds},
    };
    if (part)
        utimensat(descriptor, part, times, AT_SYMLINK_NOFOLLOW);
    else
        futimens(descriptor, times);
}

/* Fails unless the entry can take its name. *merges: it is a folder, and one is there already. */
static bool check_way(const publisher *job, int folder, const char *part, bool *merges)
{
    const nbf_entry *entry = &job->at.cursor.entry;
    struct stat status;
    *merges = false;
    if (folder == ABSENT)
        return true;
    if (fstatat(folder, part, &status, AT_SYMLINK_NOFOLLOW) == 0) {
        *merges = S_ISDIR(status.st_mode);
        if (*merges != (entry->kind == NBF_ENTRY_FOLDER))
            return refuse(job, entry->name,
                          *merges                   ? "a folder is in the way"
                          : S_ISLNK(status.st_mode) ? "a link is in the way, and is never followed"
                                                    : "a file is in the way");
    } else if (errno != ENOENT) {
        return failed(job);
    }
    return *merges || faccessat(folder, ".", W_OK, 0) == 0 || failed(job);
}

/* Nothing can be renamed into another mount, so such a folder needs a stage of its own. */
static bool same_mount(int first, int second)
{
    struct statx a, b;
    if (statx(first, "", AT_EMPTY_PATH, STATX_MNT_ID, &a) < 0 ||
        statx(second, "", AT_EMPTY_PATH, STATX_MNT_ID, &b) < 0)
        return true;
    return a.stx_dev_major == b.stx_dev_major && a.stx_dev_minor == b.stx_dev_minor &&
           (!(a.stx_mask & b.stx_mask & STATX_MNT_ID) || a.stx_mnt_id == b.stx_mnt_id);
}

static bool copy_contents(const publisher *job, int file)
{
    const nbf_cursor *cursor = &job->at.cursor;
    for (uint64_t done = 0; done < cursor->entry.size; done += COPY_CHUNK_SIZE) {
        size_t size = (size_t)nbf_least(COPY_CHUNK_SIZE, cursor->entry.size - done);
        if (!nbf_assembly_read(job->assembly, job->chunk, size, cursor->offset + done,
                               job->problem))
            return false;
        if (!nbf_write_at(file, job->chunk, size, done))
            return failed(job);
    }
    return true;
}

static bool build_file(const publisher *job, int stage, const char *part)
{
    const nbf_entry *entry = &job->at.cursor.entry;
    int file = openat(stage, part, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, entry->mode);
    if (file < 0)
        return failed(job);
    bool good = copy_contents(job, file);
    set_time(file, NULL, entry);
    good = good && flush_one(job, file);
    return close(file) == 0 ? good : good && failed(job);
}

/* Leaves the target in the chunk. */
static bool read_link(const publisher *job, bool *wanted)
{
    const nbf_cursor *cursor = &job->at.cursor;
    char *target = (char *)job->chunk;
    size_t size = (size_t)cursor->entry.size;
    if (!nbf_assembly_read(job->assembly, target, size, cursor->offset, job->problem))
        return false;
    target[size] = 0;
    *wanted = strlen(target) == size && (job->assembly->folder->any_links ||
                                         nbf_link_stays_inside(cursor->entry.name, target));
    return true;
}

static bool build_leaf(publisher *job, int stage, int folder)
{
    const nbf_entry *entry = &job->at.cursor.entry;
    const char *part = nbf_name_last_part(entry->name);
    bool wanted = true, merges;
    if (entry->kind == NBF_ENTRY_LINK && !read_link(job, &wanted))
        return false;
    if (!wanted) {
        if (!job->delivery->skipped++)
            job->delivery->first_skipped = nbf_path_text(entry->name);
        return true;
    }
    if (!check_way(job, folder, part, &merges))
        return false;
    if (entry->kind == NBF_ENTRY_FILE)
        return build_file(job, stage, part);
    if (symlinkat((char *)job->chunk, stage, part) < 0)
        return failed(job);
    set_time(stage, part, entry);
    return true;
}

static bool build_children(publisher *job, int stage, int folder)
{
    const nbf_entry *entry = &job->at.cursor.entry;
    const char *part = nbf_name_last_part(entry->name);
    size_t level = job->at.level;
    mode_t mode;
    if (mkdirat(stage, part, entry->mode | S_IRWXU) < 0)
        return failed(job);
    int built = nbf_enter_folder(stage, part, &mode);
    if (built < 0)
        return failed(job);
    step(job);
    bool good = true;
    if (folder == ABSENT || same_mount(stage, folder))
        good = build_all(job, built, folder, level + 1) && flush_one(job, built);
    while (job->at.level > level)
        step(job);
    close(built);
    return good;
}

static void put_back_mode(int folder, mode_t mode)
{
    if ((mode & S_IRWXU) != S_IRWXU)
        fchmod(folder, mode);
}

static bool build_folder(publisher *job, int stage, int parent)
{
    const char *part = nbf_name_last_part(job->at.cursor.entry.name);
    bool merges;
    mode_t mode;
    if (!check_way(job, parent, part, &merges))
        return false;
    if (!merges)
        return build_children(job, stage, ABSENT);
    int folder = nbf_enter_folder(parent, part, &mode);
    if (folder < 0)
        return failed(job);
    bool good = build_children(job, stage, folder);
    put_back_mode(folder, mode);
    close(folder);
    return good;
}

/* Takes the entries at a level, and all below them. They are meant for the folder. */
static bool build_all(publisher *job, int stage, int folder, size_t level)
{
    bool good = true;
    while (good && job->at.level == level) {
        if (job->at.cursor.entry.kind == NBF_ENTRY_FOLDER) {
            good = build_folder(job, stage, folder);
        } else {
            good = build_leaf(job, stage, folder);
            step(job);
        }
    }
    return good;
}

static bool move_leaf(const publisher *job, int stage, int folder)
{
    const nbf_entry *entry = &job->at.cursor.entry;
    const char *part = nbf_name_last_part(entry->name);
    bool wanted = true;
    if (entry->kind == NBF_ENTRY_LINK && !read_link(job, &wanted))
        return false;
    return !wanted || renameat(stage, part, folder, part) == 0 || failed(job);
}

/* stage is the one that still holds the current folder, or ABSENT if that has been moved. */
static bool move_children(publisher *job, int stage, int folder)
{
    size_t level = job->at.level + 1;
    mode_t mode;
    if (stage != ABSENT && !same_mount(stage, folder)) {
        step(job);
        nbf_stage_sweep(folder);
        return job->at.level < level || publish_in(job, folder, level);
    }
    int built = ABSENT;
    if (stage != ABSENT &&
        (built = nbf_enter_folder(stage, nbf_name_last_part(job->at.cursor.entry.name), &mode)) < 0)
        return failed(job);
    step(job);
    bool good = move_all(job, built, folder, level);
    nbf_close(built);
    return good;
}

static bool move_folder(publisher *job, int stage, int parent)
{
    const nbf_entry entry = job->at.cursor.entry;
    const char *part = nbf_name_last_part(entry.name);
    mode_t mode;
    int folder = nbf_enter_folder(parent, part, &mode);
    if (folder < 0 && errno == ENOENT && stage != ABSENT) {
        /* If another receiver has just made the folder, the two merge. */
        if (renameat(stage, part, parent, part) == 0)
            stage = ABSENT;
        else if (errno != ENOTEMPTY && errno != EEXIST)
            return failed(job);
        folder = nbf_enter_folder(parent, part, &mode);
    }
    if (folder < 0)
        return failed(job);
    bool good = move_children(job, stage, folder);
    if (good) {
        /* The bits above the permissions are this machine's own choice. */
        fchmod(folder,
               (mode & ~(mode_t)ACCESSPERMS) | (entry.mode & ~job->assembly->folder->umask));
        set_time(folder, NULL, &entry);
        good = same_mount(parent, folder) ? flush_one(job, folder) : flush_all(job, folder);
    } else {
        put_back_mode(folder, mode);
    }
    close(folder);
    return good;
}

/* With the stage ABSENT, all is in place, and only folders lack their modes and times. */
static bool move_all(publisher *job, int stage, int folder, size_t level)
{
    bool good = true;
    while (good && job->at.level == level) {
        if (job->at.cursor.entry.kind == NBF_ENTRY_FOLDER) {
            good = move_folder(job, stage, folder);
        } else {
            good = stage == ABSENT || move_leaf(job, stage, folder);
            step(job);
        }
    }
    return good;
}

static bool publish_in(publisher *job, int folder, size_t level)
{
    nbf_stage stage;
    if (!nbf_stage_open(&stage, folder))
        return failed(job);
    position start = job->at;
    bool good = build_all(job, stage.descriptor, folder, level) && flush_all(job, stage.descriptor);
    job->at = start;
    good = good && move_all(job, stage.descriptor, folder, level);
    nbf_stage_close(&stage);
    return good;
}

static bool publish_tree(publisher *job)
{
    const nbf_folder *folder = job->assembly->folder;
    job->chunk = malloc(COPY_CHUNK_SIZE);
    if (!job->chunk)
        return nbf_problem_set(job->problem, "out of memory");
    bool good = publish_in(job, folder->descriptor, 1) && flush_all(job, folder->descriptor);
    free(job->chunk);
    if (good)
        unlinkat(folder->descriptor, job->assembly->name, 0);
    return good;
}

static bool publish_file(const publisher *job)
{
    const nbf_assembly *assembly = job->assembly;
    const nbf_folder *folder = assembly->folder;
    const nbf_entry *entry = &job->at.cursor.entry;
    bool merges;
    if (!check_way(job, folder->descriptor, entry->name, &merges))
        return false;
    /* The long wait for the disk comes while the bundle is whole, and would survive a kill. */
    unsigned all = SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
    if ((sync_file_range(assembly->file, 0, (off_t)entry->size, all) < 0 &&
         (errno == EIO || errno == ENOSPC || errno == EDQUOT)) ||
        ftruncate(assembly->file, (off_t)entry->size) < 0)
        return nbf_folder_failed(folder, job->problem);
    fchmod(assembly->file, entry->mode & ~folder->umask);
    set_time(assembly->file, NULL, entry);
    if (!flush_one(job, assembly->file))
        return false;
    if (renameat(folder->descriptor, assembly->name, folder->descriptor, entry->name) < 0)
        return failed(job);
    return flush_all(job, folder->descriptor);
}

bool nbf_publish(const nbf_assembly *assembly, nbf_delivery *delivery, nbf_problem *problem)
{
    const nbf_census *census = &delivery->census;
    publisher job = {
        .assembly = assembly,
        .delivery = delivery,
        .problem = problem,
        .few = census->files + census->folders + census->links <= FEW_ENTRIES,
        .at.cursor = {.bytes = delivery->list, .size = delivery->footer.list_size},
    };
    step(&job);
    return delivery->single_file ? publish_file(&job) : publish_tree(&job);
}
