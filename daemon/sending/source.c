#include "daemon/sending/source.h"

#include <string.h>

#include "daemon/sending/walk.h"

static bool cannot_hash(nbf_problem *problem)
{
    return nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
}

bool nbf_source_open(nbf_source *source, char *const *paths, uint32_t count, uint32_t packet_size,
                     nbfec_profile profile, nbf_problem *problem)
{
    static const uint8_t blank_footer[NBF_FOOTER_SIZE];
    *source = (nbf_source){.catalog.paths = paths};
    nbf_catalog *catalog = &source->catalog;
    if (!nbf_walk(catalog, count, &source->skipped, problem))
        return false;
    source->footer.contents_size = catalog->contents_size;
    source->footer.list_size = (uint32_t)catalog->list.size;
    if (!nbf_buffer_add(&catalog->list, blank_footer, sizeof blank_footer, problem))
        return false;
    nbf_entry_read(&source->entry, catalog->list.bytes, source->footer.list_size);
    source->entry.size = catalog->contents_size;
    if (!nbf_layout_choose(&source->layout, catalog->contents_size + catalog->list.size,
                           packet_size, profile))
        return nbf_problem_set(problem, "%s%s is too large: a transfer holds less than %s",
                               paths[0], count > 1 ? " with the rest" : "",
                               nbf_size_text(NBF_MAX_BUNDLE_SIZE).text);
    source->hash = EVP_MD_CTX_new();
    return (source->hash && EVP_DigestInit_ex(source->hash, EVP_sha256(), NULL)) ||
           cannot_hash(problem);
}

void nbf_source_close(nbf_source *source)
{
    EVP_MD_CTX_free(source->hash);
    nbf_catalog_close(&source->catalog);
}

/* How many of the size bytes at offset lie before limit. */
static size_t part_before(uint64_t limit, size_t size, uint64_t offset)
{
    return offset < limit ? (size_t)nbf_least(size, limit - offset) : 0;
}

static bool read_contents(const nbf_source *source, uint8_t *bytes, size_t size, uint64_t offset,
                          nbf_problem *problem)
{
    return nbf_catalog_read(&source->catalog, bytes,
                            part_before(source->footer.contents_size, size, offset), offset,
                            problem);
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
        memcpy(bytes + trailer,
               (uint8_t *)source->catalog.list.bytes + (offset + trailer - trailer_offset),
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
          nbf_trailer_seal(source->catalog.list.bytes, &source->footer)))
        return cannot_hash(problem);
    copy_padding_and_trailer(source, bytes, size, offset);
    return true;
}

bool nbf_source_unchanged(nbf_source *source, nbf_problem *problem)
{
    return nbf_catalog_check(&source->catalog, atomic_fetch_add(&source->checks, 1), problem);
}
