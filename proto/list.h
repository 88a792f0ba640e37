/* A bundle's list as a whole: its order, its limits, and which links are safe. Any thread. */
#ifndef NBF_PROTO_LIST_H
#define NBF_PROTO_LIST_H

#include "proto/bundle.h"

#define NBF_MAX_ENTRIES 2000000
#define NBF_MAX_DEPTH 256 /* parts in a name */
#define NBF_MAX_PART 255

typedef struct {
    uint32_t files, folders, links;
    uint32_t roots; /* entries whose name has one part */
} nbf_census;

/* Steps through a list, which it borrows. Fill the first two fields, and leave the rest zero. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
    nbf_entry entry;
    uint64_t offset; /* of the entry's contents */
} nbf_cursor;

/* Returns false at the end, and at a malformed entry, where size stays above 0. */
bool nbf_cursor_next(nbf_cursor *cursor);

void nbf_census_add(nbf_census *census, const nbf_entry *entry);
bool nbf_census_single_file(const nbf_census *census);

/* Returns NULL if the list keeps every rule of docs/protocol.md, or else the rule it breaks. */
const char *nbf_list_check(const uint8_t *list, const nbf_footer *footer, nbf_census *census);

/* How many folders lie above a name. */
size_t nbf_name_depth(const char *name);
const char *nbf_name_last_part(const char *name);
bool nbf_part_reserved(const char *part);

/* Whether a link of this name leads to a place in the output folder, provided that all links
 * on its way do. */
bool nbf_link_stays_inside(const char *name, const char *target);

#endif
