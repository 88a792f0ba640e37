/* The command that recv --exec runs on each delivery: one at a time, in order, with no shell.
 * The loop's thread only. */
#ifndef NBF_DAEMON_RECEIVING_HOOK_H
#define NBF_DAEMON_RECEIVING_HOOK_H

#include "daemon/loop/loop.h"
#include "daemon/receiving/assembly.h"
#include "daemon/support/buffer.h"

typedef struct nbf_hook_run nbf_hook_run;

/* Zeros make a hook that runs nothing. */
typedef struct {
    nbf_loop *loop;
    nbf_buffer command;         /* its words, each ended by a zero byte */
    nbf_hook_run *first, *last; /* the first is running */
    size_t queued;              /* bytes */
    uv_process_t process;
    bool failed;
} nbf_hook;

/* Splits the command, and checks that its program exists. Borrows the loop, which need not be
 * open yet. Close the hook even if this fails. */
bool nbf_hook_open(nbf_hook *hook, nbf_loop *loop, const char *command, nbf_problem *problem);

/* Queues the command for a delivery, and keeps no pointer. A delivery with no list is one file. */
void nbf_hook_add(nbf_hook *hook, const nbf_folder *folder, uint64_t transfer,
                  const nbf_delivery *delivery);

/* Stopping the loop abandons the queue, so wait until this is false. */
bool nbf_hook_busy(const nbf_hook *hook);

/* After the loop has run. Reports what was abandoned. Returns whether every run succeeded. */
bool nbf_hook_conclude(nbf_hook *hook);

/* Not while busy. */
void nbf_hook_close(nbf_hook *hook);

#endif
