#include "daemon/receiving/partial.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/disk.h"

#define HIDDEN_PREFIX ".nbfec-"
enum {
    HASH_CHUNK_SIZE = 256 * 1024
};

static bool folder_failed(const nbf_folder *folder, nbf_problem *problem)
{
    return nbf_problem_set(problem, "cannot write in %s: %s", folder->path, strerror(errno));
}

static bool corrupt(nbf_problem *problem, const char *symptom)
{
    return nbf_problem_set(problem, "the transfer is corrupt, and was discarded: %s", symptom);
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
        return folder_failed(folder, problem);
    folder->descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return folder->descriptor >= 0 || folder_failed(folder, problem);
}

void nbf_partial_init(nbf_partial *partial, const nbf_folder *folder, uint64_t transfer,
                      const nbf_layout *layout)
{
    *partial = (nbf_partial){.folder = folder, .layout = *layout, .file = -1};
    snprintf(partial->name, sizeof partial->name, HIDDEN_PREFIX "%.16s-%ld.part",
             nbf_transfer_text(transfer).text, (long)getpid());
}

void nbf_partial_close(nbf_partial *partial)
{
    nbf_solver_close(&partial->solver);
    if (partial->file < 0)
        return;
    unlinkat(partial->folder->descriptor, partial->name, 0);
    close(partial->file);
}

bool nbf_partial_write(nbf_partial *partial, nbf_batch *batch, nbf_problem *problem)
{
    if (partial->file < 0)
        partial->file = openat(partial->folder->descriptor, partial->name,
                               O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return (partial->file >= 0 && nbf_batch_write(batch, partial->file)) ||
           folder_failed(partial->folder, problem);
}

static bool read_back(const nbf_partial *partial, void *bytes, size_t size, uint64_t offset,
                      nbf_problem *problem)
{
    return nbf_read_at(partial->file, bytes, size, offset) ||
           nbf_problem_set(problem, "cannot read %s/%s: %s", partial->folder->path, partial->name,
                           strerror(errno));
}

bool nbf_partial_solve(nbf_partial *partial, const nbf_holding *holding, nbf_solution *solution,
                       nbf_problem *problem)
{
    nbf_solver *solver = &partial->solver;
    size_t packet_size = partial->layout.packet_size;
    size_t size = nbf_layout_block_size(&partial->layout);
    uint64_t offset = (uint64_t)holding->block * size;

    int result = solver->decoder ? 0 : nbf_solver_open(solver, &partial->layout);
    if (result >= 0) {
        if (!read_back(partial, solver->block, size, offset, problem) ||
            !read_back(partial, solver->repair, holding->repair_count * packet_size,
                       holding->repair_slot * packet_size, problem))
            return false;
        result = nbf_solver_run(solver, holding, solution);
    }
    if (result < 0)
        return nbf_problem_set(problem, "cannot decode: %s", nbfec_strerror(result));
    return solution->needs || nbf_write_at(partial->file, solver->block, size, offset) ||
           folder_failed(partial->folder, problem);
}

static bool parse_trailer(const uint8_t *trailer, nbf_delivery *delivery, nbf_problem *problem)
{
    const nbf_footer *footer = &delivery->footer;
    nbf_entry *entry = &delivery->entry;
    if (!nbf_trailer_intact(trailer, footer))
        return corrupt(problem, "the SHA-256 of its list of files differs");
    *entry = (nbf_entry){0};
    size_t used = nbf_entry_read(entry, trailer, footer->list_size);
    if (!used)
        return corrupt(problem, "its list of files is malformed, or holds an unsafe name");
    if (used < footer->list_size || entry->kind != NBF_ENTRY_FILE || strchr(entry->name, '/'))
        return nbf_problem_set(problem, "the transfer is not a single file, which is unsupported");
    if (strncmp(entry->name, HIDDEN_PREFIX, strlen(HIDDEN_PREFIX)) == 0)
        return nbf_problem_set(problem, "the name %s is reserved for partial files", entry->name);
    return entry->size == footer->contents_size || corrupt(problem, "its sizes disagree");
}

static bool read_trailer(const nbf_partial *partial, nbf_delivery *delivery, nbf_problem *problem)
{
    uint64_t end = nbf_layout_size(&partial->layout);
    uint8_t footer[NBF_FOOTER_SIZE];
    if (!read_back(partial, footer, sizeof footer, end - sizeof footer, problem))
        return false;
    if (!nbf_footer_read(&delivery->footer, footer, end))
        return corrupt(problem, "its footer is malformed");
    size_t size = delivery->footer.list_size + sizeof footer;
    uint8_t *trailer = malloc(size);
    if (!trailer)
        return nbf_problem_set(problem, "out of memory");
    bool good = read_back(partial, trailer, size, end - size, problem) &&
                parse_trailer(trailer, delivery, problem);
    free(trailer);
    return good;
}

/* Hashes what the file really holds, so that a fault anywhere on the way is caught. */
static bool verify_contents(const nbf_partial *partial, const nbf_footer *footer,
                            nbf_problem *problem)
{
    uint8_t digest[NBF_DIGEST_SIZE], *chunk = malloc(HASH_CHUNK_SIZE);
    EVP_MD_CTX *hash = EVP_MD_CTX_new();
    nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
    bool good = chunk && hash && EVP_DigestInit_ex(hash, EVP_sha256(), NULL);
    for (uint64_t offset = 0; good && offset < footer->contents_size; offset += HASH_CHUNK_SIZE) {
        size_t size = (size_t)nbf_least(HASH_CHUNK_SIZE, footer->contents_size - offset);
        good =
            read_back(partial, chunk, size, offset, problem) && EVP_DigestUpdate(hash, chunk, size);
    }
    good = good && EVP_DigestFinal_ex(hash, digest, NULL);
    EVP_MD_CTX_free(hash);
    free(chunk);
    return good && (memcmp(digest, footer->digest, sizeof digest) == 0 ||
                    corrupt(problem, "the SHA-256 of its contents differs"));
}

bool nbf_partial_publish(nbf_partial *partial, nbf_delivery *delivery, nbf_problem *problem)
{
    const nbf_folder *folder = partial->folder;
    const nbf_entry *entry = &delivery->entry;
    if (!read_trailer(partial, delivery, problem))
        return false;
    if (ftruncate(partial->file, (off_t)entry->size) < 0)
        return folder_failed(folder, problem);
    /* The disk can work while we hash. */
    sync_file_range(partial->file, 0, 0, SYNC_FILE_RANGE_WRITE);
    if (!verify_contents(partial, &delivery->footer, problem))
        return false;

    /* A file system without modes or times still gets the file. */
    const struct timespec times[] = {
        {.tv_nsec = UTIME_OMIT},
        {.tv_sec = (time_t)entry->seconds, .tv_nsec = (long)entry->nanoseconds},
    };
    fchmod(partial->file, entry->mode & ~folder->umask);
    futimens(partial->file, times);
    if (fsync(partial->file) < 0)
        return folder_failed(folder, problem);
    if (renameat(folder->descriptor, partial->name, folder->descriptor, entry->name) < 0)
        return nbf_problem_set(problem, "cannot create %s/%s: %s", folder->path, entry->name,
                               strerror(errno));
    close(partial->file);
    partial->file = -1;
    return fsync(folder->descriptor) == 0 || errno == EINVAL || folder_failed(folder, problem);
}
