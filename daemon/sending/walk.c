#include "daemon/sending/walk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/support/disk.h"
#include "daemon/support/interrupt.h"
#include "daemon/support/report.h"

enum {
    MAX_WARNINGS = 10
};

typedef struct {
    nbf_catalog *catalog;
    nbf_problem *problem;
    uint64_t skipped;
    size_t held; /* bytes in all the listings that are open */
    char name[PATH_MAX + NBF_MAX_PART + 1], path[PATH_MAX];
} walker;

typedef struct {
    uint32_t origin, part_offset;
} child;

/* The names in a folder. They are read at once, so that one folder is open at a time. */
typedef struct {
    nbf_buffer children, parts;
} listing;

static bool visit_all(walker *walk, listing *names, size_t prefix);

static bool list_part(walker *walk, listing *names, uint32_t origin, const char *part,
                      size_t length)
{
    if (nbf_interrupted())
        return false;
    if (length > NBF_MAX_PART)
        return nbf_problem_set(walk->problem, "the name %s is longer than %d bytes",
                               nbf_path_text(part).text, NBF_MAX_PART);
    child added = {origin, (uint32_t)names->parts.size};
    walk->held += sizeof added + length + 1;
    /* Sorting takes a copy of the children. */
    walk->catalog->scratch =
        (size_t)nbf_most(walk->catalog->scratch, walk->held + names->children.size);
    if (walk->held > 2 * NBF_MAX_LIST_SIZE)
        return nbf_too_many_files(walk->problem);
    return nbf_buffer_add(&names->children, &added, sizeof added, walk->problem) &&
           nbf_buffer_add(&names->parts, part, length, walk->problem) &&
           nbf_buffer_add(&names->parts, "", 1, walk->problem);
}

static bool list_folder(walker *walk, listing *names, uint32_t origin, const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return nbf_unreadable(path, walk->problem);
    bool good = true;
    const struct dirent *found;
    while (good && (found = nbf_next_in_folder(folder)))
        good = list_part(walk, names, origin, found->d_name, strlen(found->d_name));
    good = good && (!errno || nbf_unreadable(path, walk->problem));
    closedir(folder);
    return good;
}

static void release(walker *walk, listing *names)
{
    walk->held -= names->children.size + names->parts.size;
    free(names->children.bytes);
    free(names->parts.bytes);
}

static bool leave_out(walker *walk, bool named, const char *what, const char *remedy)
{
    nbf_short_path path = nbf_path_text(walk->path);
    if (named)
        return nbf_problem_set(walk->problem, "%s is %s; %s", path.text, what, remedy);
    if (walk->skipped++ < MAX_WARNINGS)
        nbf_warn("skipping %s, which is %s", path.text, what);
    return true;
}

/* The files of /proc and their like have contents, but a size of 0. */
static bool hides_size(const char *path, const struct stat *status)
{
    char byte;
    if (status->st_size)
        return false;
    if (S_ISLNK(status->st_mode))
        return true;
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    bool hides = file >= 0 && read(file, &byte, 1) > 0;
    nbf_close(file);
    return hides;
}

static bool visit_folder(walker *walk, uint32_t origin)
{
    listing names = {0};
    size_t length = strlen(walk->name);
    walk->name[length] = '/';
    bool good =
        list_folder(walk, &names, origin, walk->path) && visit_all(walk, &names, length + 1);
    release(walk, &names);
    return good;
}

/* named: the command line has this very path. */
static bool visit(walker *walk, uint32_t origin, bool named)
{
    const char *path = walk->path;
    struct stat status;
    if (!nbf_catalog_path(walk->catalog, origin, walk->name, walk->path, walk->problem))
        return false;
    /* Before the status is asked for, since a receiver at work may have removed it by now. */
    if (nbf_part_reserved(nbf_name_last_part(walk->name)))
        return leave_out(walk, named, "named like a partial download", "rename it to send it");
    if ((named ? stat(walk->catalog->paths[origin], &status) : lstat(path, &status)) < 0)
        return nbf_unreadable(named ? walk->catalog->paths[origin] : path, walk->problem);
    bool folder = S_ISDIR(status.st_mode), file = S_ISREG(status.st_mode);
    if (!folder && !file && !S_ISLNK(status.st_mode))
        return leave_out(walk, named, "a device, socket or FIFO", "give - to send standard input");
    if (nbf_name_depth(walk->name) >= NBF_MAX_DEPTH)
        return nbf_problem_set(walk->problem, "%s is more than %d levels deep",
                               nbf_path_text(path).text, NBF_MAX_DEPTH);
    if (file && access(path, R_OK) < 0)
        return nbf_unreadable(path, walk->problem);
    if (!folder && hides_size(path, &status))
        return nbf_problem_set(walk->problem, "%s does not tell its size; send a copy of it",
                               nbf_path_text(path).text);
    return nbf_catalog_add(walk->catalog, origin, walk->name, &status, walk->problem) &&
           (!folder || visit_folder(walk, origin));
}

static int compare(const void *first, const void *second, void *parts)
{
    const child *a = first, *b = second;
    return strcmp((char *)parts + a->part_offset, (char *)parts + b->part_offset);
}

/* The first prefix bytes of the walker's name are the folder's, with its slash. */
static bool visit_all(walker *walk, listing *names, size_t prefix)
{
    child *children = names->children.bytes;
    size_t count = names->children.size / sizeof *children;
    char *const *paths = walk->catalog->paths;
    if (count)
        qsort_r(children, count, sizeof *children, compare, names->parts.bytes);
    for (size_t i = 0; i < count; i++) {
        const char *part = (char *)names->parts.bytes + children[i].part_offset;
        uint32_t origin = children[i].origin;
        if (i && compare(&children[i - 1], &children[i], names->parts.bytes) == 0)
            return nbf_problem_set(walk->problem, "%s and %s would both deliver the name %s",
                                   paths[children[i - 1].origin], paths[origin], part);
        size_t own_name = 0;
        if (!prefix)
            nbf_path_name(paths[origin], &own_name);
        snprintf(walk->name + prefix, sizeof walk->name - prefix, "%s", part);
        if (nbf_interrupted() || !visit(walk, origin, own_name > 0))
            return false;
    }
    return true;
}

bool nbf_walk(nbf_catalog *catalog, uint32_t count, uint64_t *skipped, nbf_problem *problem)
{
    walker walk = {.catalog = catalog, .problem = problem};
    listing names = {0};
    bool good = true;
    for (uint32_t i = 0; good && i < count; i++) {
        size_t length;
        const char *name = nbf_path_name(catalog->paths[i], &length);
        good = length ? list_part(&walk, &names, i, name, length)
                      : list_folder(&walk, &names, i, catalog->paths[i]);
    }
    good = good && visit_all(&walk, &names, 0);
    release(&walk, &names);
    if (good && walk.skipped > MAX_WARNINGS)
        nbf_warn("skipping %" PRIu64 " more", walk.skipped - MAX_WARNINGS);
    *skipped = walk.skipped;
    return good;
}
