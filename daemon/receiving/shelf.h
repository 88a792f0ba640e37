/* The partial downloads that this run has left on disk, so that they cannot pile up. The loop's
 * thread only. */
#ifndef NBF_DAEMON_RECEIVING_SHELF_H
#define NBF_DAEMON_RECEIVING_SHELF_H

#include "daemon/receiving/intake.h"

typedef struct {
    uint64_t transfer, bytes;
} nbf_shelved;

/* Start from {.intake = ...}. */
typedef struct {
    const nbf_intake *intake;
    size_t count;
    nbf_shelved kept[NBF_MAX_TRANSFERS];
} nbf_shelf;

/* If the shelf is full, the download on it that holds the fewest bytes is removed first. */
void nbf_shelf_add(nbf_shelf *shelf, nbf_shelved download);

/* Leaves its files alone. Returns whether the transfer was on the shelf. */
bool nbf_shelf_forget(nbf_shelf *shelf, uint64_t transfer);

/* Removes its files, if the transfer is on the shelf and nobody holds them. */
void nbf_shelf_discard(nbf_shelf *shelf, uint64_t transfer);

#endif
