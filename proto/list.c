#include "proto/list.h"

#include <string.h>

bool nbf_cursor_next(nbf_cursor *cursor)
{
    uint64_t end = cursor->offset + cursor->entry.size;
    size_t used = cursor->size ? nbf_entry_read(&cursor->entry, cursor->bytes, cursor->size) : 0;
    if (!used)
        return false;
    cursor->bytes += used;
    cursor->size -= used;
    cursor->offset = end;
    return true;
}

void nbf_census_add(nbf_census *census, const nbf_entry *entry)
{
    census->files += entry->kind == NBF_ENTRY_FILE;
    census->folders += entry->kind == NBF_ENTRY_FOLDER;
    census->links += entry->kind == NBF_ENTRY_LINK;
    census->roots += !strchr(entry->name, '/');
}

bool nbf_census_single_file(const nbf_census *census)
{
    return census->files == 1 && !census->folders && !census->links;
}

size_t nbf_name_depth(const char *name)
{
    size_t depth = 0;
    for (; (name = strchr(name, '/')); name++)
        depth++;
    return depth;
}

const char *nbf_name_last_part(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

bool nbf_part_reserved(const char *part)
{
    return strncmp(part, NBF_HIDDEN_PREFIX, strlen(NBF_HIDDEN_PREFIX)) == 0;
}

static bool goes_up(const char *path)
{
    return strcmp(path, "..") == 0 || strncmp(path, "../", 3) == 0;
}

bool nbf_link_stays_inside(const char *name, const char *target)
{
    if (target[0] == '/')
        return false;
    size_t depth = nbf_name_depth(name);
    for (; *target; target += strspn(target, "/")) {
        /* After a part that may itself be a link, the depth is unknown. */
        if (!goes_up(target))
            depth = 0;
        else if (depth-- == 0)
            return false;
        target += strcspn(target, "/");
    }
    return true;
}

/* The order is what lets the entry before vouch for all the others: this one is its first child,
 * or a later sibling of it or of a folder above it. */
static const char *check_place(const char *name, const char *before, bool before_is_folder)
{
    static const char *const orphan = "a name in its list has no folder as its parent";
    const char *part = nbf_name_last_part(name);
    size_t prefix = (size_t)(part - name);
    if (prefix && strlen(before) == prefix - 1 && memcmp(before, name, prefix - 1) == 0)
        return before_is_folder ? NULL : orphan;
    if (strncmp(before, name, prefix) != 0)
        return orphan;
    const char *sibling = before + prefix;
    size_t length = strcspn(sibling, "/");
    int order = strncmp(part, sibling, length);
    return order > 0 || (order == 0 && part[length])
               ? NULL
               : "its list holds a name twice, or is out of order";
}

static const char *check_entry(const nbf_entry *entry)
{
    const char *part = nbf_name_last_part(entry->name);
    if (nbf_part_reserved(part))
        return "its list holds a name that is reserved for partial downloads";
    if (strlen(part) > NBF_MAX_PART || nbf_name_depth(entry->name) >= NBF_MAX_DEPTH)
        return "a name in its list is too long or too deep";
    if (entry->kind == NBF_ENTRY_FOLDER && entry->size)
        return "a folder in its list has contents";
    if (entry->kind == NBF_ENTRY_LINK && (!entry->size || entry->size > NBF_MAX_NAME))
        return "a link in its list has an empty or overlong target";
    return NULL;
}

const char *nbf_list_check(const uint8_t *list, const nbf_footer *footer, nbf_census *census)
{
    static const char *const wrong_sizes = "its sizes disagree";
    nbf_cursor cursor = {.bytes = list, .size = footer->list_size};
    const nbf_entry *entry = &cursor.entry;
    char before[sizeof entry->name] = "";
    bool before_is_folder = false;
    *census = (nbf_census){0};
    for (size_t count = 1; nbf_cursor_next(&cursor); count++) {
        if (count > NBF_MAX_ENTRIES)
            return "its list has too many entries";
        if (entry->size > footer->contents_size - cursor.offset)
            return wrong_sizes;
        const char *flaw = check_entry(entry);
        if (flaw || (flaw = check_place(entry->name, before, before_is_folder)))
            return flaw;
        nbf_census_add(census, entry);
        memcpy(before, entry->name, strlen(entry->name) + 1);
        before_is_folder = entry->kind == NBF_ENTRY_FOLDER;
    }
    if (cursor.size)
        return "its list of files is malformed, or holds an unsafe name";
    return cursor.offset + entry->size == footer->contents_size ? NULL : wrong_sizes;
}
