/* A bundle's list and footer. The input is a list; its end is also tried as a footer. */
#include "proto/list.h"
#include "tests/fuzz/fuzz.h"

static void check_footer(const uint8_t *bytes, size_t size)
{
    nbf_footer footer;
    if (size < NBF_FOOTER_SIZE || !nbf_footer_read(&footer, bytes + size - NBF_FOOTER_SIZE, size))
        return;
    REQUIRE(footer.contents_size <= size);
    REQUIRE(footer.contents_size + footer.list_size + NBF_FOOTER_SIZE <= size);
    nbf_trailer_intact(bytes + size - NBF_FOOTER_SIZE - footer.list_size, &footer);
}

static void check_seal(const uint8_t *list, const nbf_footer *footer)
{
    nbf_footer again;
    size_t size = footer->list_size + NBF_FOOTER_SIZE;
    uint8_t *trailer = memcpy(zeros(size), list, footer->list_size);
    REQUIRE(nbf_trailer_seal(trailer, footer) && nbf_trailer_intact(trailer, footer));
    REQUIRE(nbf_footer_read(&again, trailer + footer->list_size, footer->contents_size + size));
    REQUIRE(again.contents_size == footer->contents_size && again.list_size == footer->list_size);
    trailer[footer->contents_size % size] ^= 1;
    REQUIRE(!nbf_trailer_intact(trailer, footer));
    free(trailer);
}

/* Walks a path from a depth, as the kernel would if no part were a link. -1 is outside. */
static long depth_after(const char *path, long depth)
{
    if (*path == '/')
        return -1;
    for (; *path && depth >= 0; path += strspn(path, "/")) {
        size_t length = strcspn(path, "/");
        bool dots = length <= 2 && strspn(path, ".") == length;
        depth += dots ? 1 - (long)length : 1;
        path += length;
    }
    return depth;
}

static void check_entry(const nbf_entry *entry, const nbf_entry *previous)
{
    static uint8_t bytes[NBF_MAX_ENTRY_SIZE];
    nbf_entry again = *previous;
    size_t size = nbf_entry_write(entry, previous, bytes);
    REQUIRE(nbf_entry_read(&again, bytes, size) == size && !strcmp(again.name, entry->name));
    REQUIRE(again.kind == entry->kind && again.mode == entry->mode && again.size == entry->size);
    REQUIRE(again.seconds == entry->seconds && again.nanoseconds == entry->nanoseconds);
    REQUIRE(entry->mode <= 0777);
    REQUIRE(depth_after(entry->name, 0) == (long)nbf_name_depth(entry->name) + 1);
}

/* No name comes twice, and each one's parent came before it as a folder, and so is no link. */
static void check_tree(const uint8_t *list, size_t size)
{
    for (nbf_cursor cursor = {.bytes = list, .size = size}; nbf_cursor_next(&cursor);) {
        const char *name = cursor.entry.name, *slash = strrchr(name, '/');
        bool has_parent = !slash;
        nbf_cursor earlier = {.bytes = list, .size = size};
        while (nbf_cursor_next(&earlier) && earlier.size > cursor.size) {
            const char *other = earlier.entry.name;
            REQUIRE(strcmp(other, name) != 0);
            has_parent |= earlier.entry.kind == NBF_ENTRY_FOLDER && name + strlen(other) == slash &&
                          !strncmp(other, name, strlen(other));
        }
        REQUIRE(has_parent && !strstr(name, "/" NBF_HIDDEN_PREFIX));
        REQUIRE(strstr(name, NBF_HIDDEN_PREFIX) != name);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    check_footer(bytes, size);
    nbf_cursor cursor = {.bytes = bytes, .size = size};
    nbf_entry previous = {0};
    uint32_t count = 0;
    for (; nbf_cursor_next(&cursor); previous = cursor.entry, count++)
        check_entry(&cursor.entry, &previous);

    /* What is no entry serves as the target of a link at the last one. */
    char *target = memcpy(zeros(cursor.size + 1), cursor.bytes, cursor.size);
    if (nbf_link_stays_inside(previous.name, target))
        REQUIRE(depth_after(target, (long)nbf_name_depth(previous.name)) >= 0);
    free(target);

    nbf_census census;
    nbf_footer footer = {.contents_size = (cursor.offset + previous.size) % (UINT64_C(1) << 40),
                         .list_size = (uint32_t)size};
    check_seal(bytes, &footer);
    REQUIRE(!cursor.size || nbf_list_check(bytes, &footer, &census));
    footer.list_size -= (uint32_t)cursor.size;
    if (!nbf_list_check(bytes, &footer, &census)) {
        REQUIRE(census.files + census.folders + census.links == count);
        check_tree(bytes, footer.list_size);
    }
    return 0;
}
