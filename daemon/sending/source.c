#include "daemon/sending/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/disk.h"

static bool unreadable(const nbf_source *source, nbf_problem *problem)
{
    return nbf_problem_set(problem, "cannot read %s: %s", source->path, strerror(errno));
}

static bool changed(const nbf_source *source, nbf_problem *problem)
{
    return nbf_problem_set(problem, "%s changed while it was being sent", source->path);
}

static bool cannot_hash(nbf_problem *problem)
{
    return nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
}

bool nbf_source_open(nbf_source *source, const char *path, uint32_t packet_size,
                     nbfec_profile profile, nbf_problem *problem)
{
    /* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
    *source = (nbf_source){.path = path, .file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    struct stat status;
    if (source->file < 0 || fstat(source->file, &status) < 0)
        return unreadable(source, problem);
    if (!S_ISREG(status.st_mode))
        return nbf_problem_set(problem, "%s is not a regular file", path);
    char byte;
    if (status.st_size == 0 && read(source->file, &byte, 1) > 0)
        return nbf_problem_set(problem, "%s does not tell its size; send a copy of it", path);

    source->entry = (nbf_entry){
        .kind = NBF_ENTRY_FILE,
        .mode = status.st_mode & 0777,
        .seconds = status.st_mtim.tv_sec,
        .nanoseconds = (uint32_t)status.st_mtim.tv_nsec,
        .size = (uint64_t)status.st_size,
    };
    snprintf(source->entry.name, sizeof source->entry.name, "%s", basename(path));
    source->footer.contents_size = source->entry.size;
    source->footer.list_size = (uint32_t)nbf_entry_write(&source->entry, "", source->trailer);
    uint64_t size = source->entry.size + source->footer.list_size + NBF_FOOTER_SIZE;
    if (!nbf_layout_choose(&source->layout, size, packet_size, profile))
        return nbf_problem_set(problem, "%s is too large: a transfer holds less than %s", path,
                               nbf_size_text(NBF_MAX_BUNDLE_SIZE).text);
    source->hash = EVP_MD_CTX_new();
    return (source->hash && EVP_DigestInit_ex(source->hash, EVP_sha256(), NULL)) ||
           cannot_hash(problem);
}

void nbf_source_close(nbf_source *source)
{
    EVP_MD_CTX_free(source->hash);
    if (source->file >= 0)
        close(source->file);
}

/* How many of the size bytes at offset lie before limit. */
static size_t part_before(uint64_t limit, size_t size, uint64_t offset)
{
    return offset < limit ? (size_t)nbf_least(size, limit - offset) : 0;
}

static bool read_contents(const nbf_source *source, uint8_t *bytes, size_t size, uint64_t offset,
                          nbf_problem *problem)
{
    if (nbf_read_at(source->file, bytes, part_before(source->footer.contents_size, size, offset),
                    offset))
        return true;
    return errno == ENODATA ? changed(source, problem) : unreadable(source, problem);
}

static void copy_padding_and_trailer(const nbf_source *source, uint8_t *bytes, size_t size,
                                     uint64_t offset)
{
    uint64_t trailer_offset =
        nbf_layout_size(&source->layout) - NBF_FOOTER_SIZE - source->footer.list_size;
    size_t padding = part_before(source->footer.contents_size, size, offset);
    size_t trailer = part_before(trailer_offset, size, offset);
    memset(bytes + padding, 0, trailer - padding);
    if (trailer < size)
        memcpy(bytes + trailer, source->trailer + (offset + trailer - trailer_offset),
               size - trailer);
}

bool nbf_source_read(const nbf_source *source, uint8_t *bytes, size_t size, uint64_t offset,
                     nbf_problem *problem)
{
    copy_padding_and_trailer(source, bytes, size, offset);
    return read_contents(source, bytes, size, offset, problem);
}

bool nbf_source_scan(nbf_source *source, uint8_t *bytes, uint32_t block, nbf_problem *problem)
{
    size_t size = nbf_layout_block_size(&source->layout);
    uint64_t offset = (uint64_t)block * size;
    if (!read_contents(source, bytes, size, offset, problem))
        return false;
    if (!EVP_DigestUpdate(source->hash, bytes,
                          part_before(source->footer.contents_size, size, offset)))
        return cannot_hash(problem);
    if (block == source->layout.blocks - 1 &&
        !(EVP_DigestFinal_ex(source->hash, source->footer.digest, NULL) &&
          nbf_trailer_seal(source->trailer, &source->footer)))
        return cannot_hash(problem);
    copy_padding_and_trailer(source, bytes, size, offset);
    return true;
}

bool nbf_source_unchanged(const nbf_source *source, nbf_problem *problem)
{
    struct stat status;
    if (fstat(source->file, &status) < 0)
        return unreadable(source, problem);
    return ((uint64_t)status.st_size == source->entry.size &&
            status.st_mtim.tv_sec == source->entry.seconds &&
            (uint32_t)status.st_mtim.tv_nsec == source->entry.nanoseconds) ||
           changed(source, problem);
}
