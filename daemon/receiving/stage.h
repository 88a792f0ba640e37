/* The hidden folder in which a tree is built before its files get their names, and the way into
 * any folder below the output folder. Any thread; every call blocks, and sets errno if it fails. */
#ifndef NBF_DAEMON_RECEIVING_STAGE_H
#define NBF_DAEMON_RECEIVING_STAGE_H

#include <stdbool.h>
#include <sys/stat.h>

typedef struct {
    int parent; /* borrowed */
    int descriptor;
    char name[32];
} nbf_stage;

/* Opens a folder without following a link. If it is ours but closed to us, it is opened up, and
 * the caller puts back *mode, which it had. Returns the descriptor, or -1. */
int nbf_enter_folder(int parent, const char *part, mode_t *mode);

/* Makes an empty stage. It is locked until it is closed, or its process dies. */
bool nbf_stage_open(nbf_stage *stage, int parent);

/* Removes it, with all that it holds. */
void nbf_stage_close(nbf_stage *stage);

/* Removes the stages that killed receivers left in a folder. */
void nbf_stage_sweep(int parent);

#endif
