#include "daemon/receiving/assembly.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/support/disk.h"

enum {
    HASH_CHUNK_SIZE = 256 * 1024
};

static bool corrupt(nbf_assembly *assembly, nbf_problem *problem, const char *symptom)
{
    assembly->bad = true;
    return nbf_problem_set(problem, "the transfer is corrupt, and was discarded: %s", symptom);
}

bool nbf_assembly_read(const nbf_assembly *assembly, void *bytes, size_t size, uint64_t offset,
                       nbf_problem *problem)
{
    return nbf_read_at(assembly->file, bytes, size, offset) ||
           nbf_problem_set(problem, "cannot read %s/%s: %s", assembly->folder->path, assembly->name,
                           strerror(errno));
}

static bool check_list(nbf_assembly *assembly, nbf_delivery *delivery, nbf_problem *problem)
{
    const char *flaw = nbf_list_check(delivery->list, &delivery->footer, &delivery->census);
    if (flaw)
        return corrupt(assembly, problem, flaw);
    nbf_cursor cursor = {.bytes = delivery->list, .size = delivery->footer.list_size};
    nbf_cursor_next(&cursor);
    memcpy(delivery->name, cursor.entry.name, sizeof delivery->name);
    delivery->single_file = nbf_census_single_file(&delivery->census);
    return true;
}

bool nbf_assembly_read_list(nbf_assembly *assembly, nbf_delivery *delivery, nbf_problem *problem)
{
    *delivery = (nbf_delivery){0};
    uint8_t footer[NBF_FOOTER_SIZE];
    if (!nbf_assembly_read(assembly, footer, sizeof footer, assembly->size - sizeof footer,
                           problem))
        return false;
    if (!nbf_footer_read(&delivery->footer, footer, assembly->size) || delivery->footer.more)
        return corrupt(assembly, problem, "its footer is malformed");
    size_t size = delivery->footer.list_size + sizeof footer;
    uint64_t room = assembly->list_room + NBF_MAX_ENTRY_SIZE + sizeof footer;
    if (size > room)
        return nbf_problem_set(problem,
                               "its list of files needs a --memory that is %" PRIu64 "M larger",
                               nbf_divide_up(size - room, NBF_MEBIBYTE));
    delivery->list = malloc(size);
    if (!delivery->list)
        return nbf_problem_set(problem, "out of memory");
    if (!nbf_assembly_read(assembly, delivery->list, size, assembly->size - size, problem))
        return false;
    if (!nbf_trailer_intact(delivery->list, &delivery->footer))
        return corrupt(assembly, problem, "the SHA-256 of its list of files differs");
    return check_list(assembly, delivery, problem);
}

bool nbf_assembly_hash_to(nbf_assembly *assembly, uint64_t end, nbf_problem *problem)
{
    nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
    if (!assembly->hash)
        assembly->hash = EVP_MD_CTX_new();
    /* A long list can reach into what was taken for contents. */
    if (assembly->hashed > end)
        assembly->hashed = 0;
    uint8_t *chunk = malloc(HASH_CHUNK_SIZE);
    if (!chunk)
        return nbf_problem_set(problem, "out of memory");
    bool good = assembly->hash &&
                (assembly->hashed || EVP_DigestInit_ex(assembly->hash, EVP_sha256(), NULL));
    while (good && assembly->hashed < end) {
        size_t size = (size_t)nbf_least(HASH_CHUNK_SIZE, end - assembly->hashed);
        good = nbf_assembly_read(assembly, chunk, size, assembly->hashed, problem) &&
               EVP_DigestUpdate(assembly->hash, chunk, size);
        assembly->hashed = good ? assembly->hashed + size : 0;
    }
    free(chunk);
    return good;
}

bool nbf_assembly_verify(nbf_assembly *assembly, const nbf_footer *footer, nbf_problem *problem)
{
    uint8_t digest[NBF_DIGEST_SIZE];
    return nbf_assembly_hash_to(assembly, footer->contents_size, problem) &&
           EVP_DigestFinal_ex(assembly->hash, digest, NULL) &&
           (memcmp(digest, footer->digest, NBF_DIGEST_SIZE) == 0 ||
            corrupt(assembly, problem, "the SHA-256 of its contents differs"));
}

void nbf_delivery_close(nbf_delivery *delivery)
{
    free(delivery->list);
    delivery->list = NULL;
}
