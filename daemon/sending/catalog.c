#include "daemon/sending/catalog.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#include "daemon/support/disk.h"
#include "proto/layout.h"

/* Every so many entries, one shares nothing of its name, so that reading can begin there. */
enum {
    MARK_SPACING = 64
};

/* What a cursor needs of the entry before the marked one. */
typedef struct {
    uint64_t offset;
    int64_t seconds;
    uint32_t nanoseconds, mode;
    size_t list_offset;
} mark;

typedef struct {
    uint32_t origin;
    uint32_t fingerprint;
} stamp;

bool nbf_unreadable(const char *path, nbf_problem *problem)
{
    return nbf_problem_set(problem, "cannot read %s: %s", nbf_path_text(path).text,
                           strerror(errno));
}

bool nbf_too_many_files(nbf_problem *problem)
{
    return nbf_problem_set(
        problem, "too many files: a transfer holds %d, in a list of %s; pipe them from tar",
        NBF_MAX_ENTRIES, nbf_size_text(NBF_MAX_LIST_SIZE).text);
}

static bool changed(const char *path, nbf_problem *problem)
{
    return nbf_problem_set(problem,
                           "%s changed while it was being sent (chmod, chown and ln count too)",
                           nbf_path_text(path).text);
}

void nbf_catalog_close(nbf_catalog *catalog)
{
    free(catalog->list.bytes);
    free(catalog->stamps.bytes);
    free(catalog->marks.bytes);
}

uint64_t nbf_catalog_memory(const nbf_catalog *catalog)
{
    return catalog->list.size + catalog->stamps.size + catalog->marks.size + catalog->scratch;
}

const char *nbf_path_name(const char *path, size_t *length)
{
    size_t end = strlen(path);
    while (end && path[end - 1] == '/')
        end--;
    size_t start = end;
    while (start && path[start - 1] != '/')
        start--;
    *length = end - start;
    if (*length <= 2 && strspn(path + start, ".") == *length)
        *length = 0;
    return path + start;
}

bool nbf_catalog_path(const nbf_catalog *catalog, uint32_t origin, const char *name, char *path,
                      nbf_problem *problem)
{
    const char *given = catalog->paths[origin];
    size_t length;
    const char *own_name = nbf_path_name(given, &length);
    int size = length ? snprintf(path, PATH_MAX, "%.*s%s", (int)(own_name - given), given, name)
                      : snprintf(path, PATH_MAX, "%s/%s", given, name);
    return size < PATH_MAX || nbf_problem_set(problem, "the path %s is longer than %d bytes",
                                              nbf_path_text(path).text, PATH_MAX - 1);
}

/* The change time gives away a writer that puts the modification time back. */
static uint32_t fingerprint(const struct stat *status)
{
    const uint64_t facts[] = {
        status->st_ino,
        (uint64_t)status->st_size,
        (uint64_t)status->st_mtim.tv_sec,
        (uint64_t)status->st_mtim.tv_nsec,
        (uint64_t)status->st_ctim.tv_sec,
        (uint64_t)status->st_ctim.tv_nsec,
    };
    return (uint32_t)XXH3_64bits(facts, sizeof facts);
}

static bool add_mark(nbf_catalog *catalog, nbf_problem *problem)
{
    nbf_entry *last = &catalog->last;
    mark here = {catalog->contents_size, last->seconds, last->nanoseconds, last->mode,
                 catalog->list.size};
    last->name[0] = 0;
    return nbf_buffer_add(&catalog->marks, &here, sizeof here, problem);
}

bool nbf_catalog_add(nbf_catalog *catalog, uint32_t origin, const char *name,
                     const struct stat *status, nbf_problem *problem)
{
    size_t count = catalog->stamps.size / sizeof(stamp);
    if (count % MARK_SPACING == 0 && !add_mark(catalog, problem))
        return false;
    bool folder = S_ISDIR(status->st_mode);
    nbf_entry entry = {
        .kind = folder                     ? NBF_ENTRY_FOLDER
                : S_ISLNK(status->st_mode) ? NBF_ENTRY_LINK
                                           : NBF_ENTRY_FILE,
        .mode = status->st_mode & 0777,
        .seconds = status->st_mtim.tv_sec,
        .nanoseconds = (uint32_t)status->st_mtim.tv_nsec,
        .size = folder ? 0 : (uint64_t)status->st_size,
    };
    snprintf(entry.name, sizeof entry.name, "%s", name);
    uint8_t bytes[NBF_MAX_ENTRY_SIZE];
    size_t size = nbf_entry_write(&entry, &catalog->last, bytes);
    if (count == NBF_MAX_ENTRIES || catalog->list.size + size > NBF_MAX_LIST_SIZE)
        return nbf_too_many_files(problem);
    /* Held just past the limit, so that the sum cannot wrap. */
    catalog->contents_size =
        nbf_least(catalog->contents_size + entry.size, NBF_MAX_BUNDLE_SIZE + 1);
    catalog->last = entry;
    nbf_census_add(&catalog->census, &entry);
    return nbf_buffer_add(&catalog->list, bytes, size, problem) &&
           nbf_buffer_add(&catalog->stamps, &(stamp){origin, fingerprint(status)}, sizeof(stamp),
                          problem);
}

/* Each reader takes the status last, so that it vouches for the bytes. */
static bool read_file(const char *path, uint8_t *bytes, size_t size, uint64_t offset,
                      struct stat *status)
{
    /* Without O_NONBLOCK, a FIFO that took the file's place would wait for a writer. */
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (file < 0)
        return false;
    /* A stripe takes a little from every block. Reading ahead at each place would stall it. */
    if (offset && size < NBF_MEBIBYTE)
        posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
    bool good = nbf_read_at(file, bytes, size, offset) && fstat(file, status) == 0;
    nbf_close(file);
    return good;
}

static bool read_link(const char *path, uint8_t *bytes, size_t size, uint64_t offset,
                      struct stat *status)
{
    char target[NBF_MAX_NAME];
    ssize_t length = readlink(path, target, sizeof target);
    if (length < 0)
        return false;
    errno = ENODATA;
    if (offset + size > (uint64_t)length)
        return false;
    memcpy(bytes, target + offset, size);
    return lstat(path, status) == 0;
}

static bool read_entry(const nbf_catalog *catalog, const nbf_entry *entry, stamp expected,
                       uint8_t *bytes, size_t size, uint64_t offset, nbf_problem *problem)
{
    char path[PATH_MAX];
    struct stat status;
    if (!nbf_catalog_path(catalog, expected.origin, entry->name, path, problem))
        return false;
    if (entry->kind == NBF_ENTRY_LINK ? read_link(path, bytes, size, offset, &status)
                                      : read_file(path, bytes, size, offset, &status))
        return fingerprint(&status) == expected.fingerprint || changed(path, problem);
    bool cut_or_replaced = errno == ENODATA || errno == ENOENT || errno == ENOTDIR ||
                           errno == EISDIR || errno == ESPIPE || errno == EINVAL;
    return cut_or_replaced ? changed(path, problem) : nbf_unreadable(path, problem);
}

/* The last mark at or before the offset. */
static size_t find_mark(const nbf_catalog *catalog, uint64_t offset)
{
    const mark *marks = catalog->marks.bytes;
    size_t low = 0, high = catalog->marks.size / sizeof *marks;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (marks[middle].offset <= offset)
            low = middle;
        else
            high = middle;
    }
    return low;
}

static nbf_cursor cursor_at(const nbf_catalog *catalog, size_t index)
{
    const mark *start = (const mark *)catalog->marks.bytes + index;
    return (nbf_cursor){
        .bytes = (const uint8_t *)catalog->list.bytes + start->list_offset,
        .size = catalog->list.size - start->list_offset,
        .entry = {.mode = start->mode,
                  .seconds = start->seconds,
                  .nanoseconds = start->nanoseconds},
        .offset = start->offset,
    };
}

bool nbf_catalog_check(const nbf_catalog *catalog, size_t turn, nbf_problem *problem)
{
    const stamp *stamps = catalog->stamps.bytes;
    size_t count = catalog->stamps.size / sizeof *stamps;
    if (!count)
        return true;
    size_t index = turn % (catalog->marks.size / sizeof(mark)), first = index * MARK_SPACING;
    nbf_cursor cursor = cursor_at(catalog, index);
    uint8_t nothing;
    for (size_t i = first; i < count && i < first + MARK_SPACING && nbf_cursor_next(&cursor); i++)
        if (cursor.entry.kind != NBF_ENTRY_FOLDER &&
            !read_entry(catalog, &cursor.entry, stamps[i], &nothing, 0, 0, problem))
            return false;
    return true;
}

bool nbf_catalog_read(const nbf_catalog *catalog, uint8_t *bytes, size_t size, uint64_t offset,
                      nbf_problem *problem)
{
    if (!size)
        return true;
    size_t index = find_mark(catalog, offset);
    const stamp *stamps = (const stamp *)catalog->stamps.bytes + index * MARK_SPACING;
    nbf_cursor cursor = cursor_at(catalog, index);
    for (; size && nbf_cursor_next(&cursor); stamps++) {
        uint64_t end = cursor.offset + cursor.entry.size;
        if (end <= offset)
            continue;
        size_t part = (size_t)nbf_least(size, end - offset);
        if (!read_entry(catalog, &cursor.entry, *stamps, bytes, part, offset - cursor.offset,
                        problem))
            return false;
        bytes += part;
        offset += part;
        size -= part;
    }
    return true;
}
