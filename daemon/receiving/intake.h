/* What the downloads and pipes of one receiver share, and what each has to tell. The loop's
 * thread only. */
#ifndef NBF_DAEMON_RECEIVING_INTAKE_H
#define NBF_DAEMON_RECEIVING_INTAKE_H

#include "daemon/loop/loop.h"
#include "daemon/receiving/assembly.h"
#include "proto/receiver.h"

typedef struct {
    nbf_loop *loop;
    nbf_folder folder; /* with to_output, the place for partial files alone */
    bool to_output;
    uint64_t max_pipe_size; /* 0 is none */

    /* Called after each job. It may free the download or pipe, if that is not busy. */
    void (*worked)(void *context);
    void *context;

    nbf_solver solver;
    bool solver_lent; /* to a worker */
    uint64_t lent_at;
    const nbf_transfer *writer; /* the one transfer that may use standard output */
} nbf_intake;

typedef enum {
    NBF_PENDING,
    NBF_DELIVERED,
    NBF_FAILED
} nbf_ending;

typedef struct {
    nbf_ending ending;
    uint64_t resumed;      /* packets that an earlier run had */
    uint64_t written;      /* bytes of a pipe, or to standard output */
    uint64_t turn;         /* of those that want the solver, the earliest gets it */
    nbf_delivery delivery; /* once delivered */
    nbf_problem problem;   /* once failed */
} nbf_result;

static inline void nbf_intake_lend_solver(nbf_intake *intake)
{
    intake->solver_lent = true;
    intake->lent_at = uv_hrtime();
}

/* Others go first for as long as this transfer has held it, so costly blocks starve nobody. */
static inline void nbf_intake_return_solver(nbf_intake *intake, nbf_result *result)
{
    intake->solver_lent = false;
    result->turn = 2 * uv_hrtime() - intake->lent_at;
}

/* Whether the transfer may write to standard output. The first to ask keeps it. */
static inline bool nbf_intake_take_output(nbf_intake *intake, const nbf_transfer *transfer)
{
    if (!intake->writer)
        intake->writer = transfer;
    return intake->writer == transfer;
}

#endif
