#include "daemon/sending/input.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/evp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/loop/job.h"
#include "proto/bundle.h"

/* How long bytes wait for company while the network is idle. */
#define GATHER_TIME (50 * NBF_MILLISECOND)
/* A segment is cut this long before it is due, to be coded in time. */
#define CODING_TIME (20 * NBF_MILLISECOND)
/* A job cannot be cancelled, so it comes back this often to see if the loop is stopping. */
#define LONGEST_JOB (100 * NBF_MILLISECOND)
enum {
    PIPE_BUFFER_SIZE = 1 << 20
};

struct nbf_input {
    void (*ready)(void *context);
    void *context;
    nbf_job job;
    bool waiting; /* a segment is coded, and not yet begun */

    /* The job's while it runs. */
    nbf_segmenter segmenter;
    nbf_segment segments[2];
    unsigned filling;
    uint64_t cut_time; /* for contents that do not fill a segment */
    bool ended, cut;
    EVP_MD_CTX *hash;
    uint8_t digest[NBF_DIGEST_SIZE];
};

static bool unreadable(nbf_problem *problem)
{
    return nbf_problem_set(problem, "cannot read standard input: %s", strerror(errno));
}

bool nbf_input_check(uint64_t *size, nbf_problem *problem)
{
    struct stat status;
    if (fstat(STDIN_FILENO, &status) < 0)
        return unreadable(problem);
    off_t place = S_ISREG(status.st_mode) ? lseek(STDIN_FILENO, 0, SEEK_CUR) : -1;
    *size = place >= 0 && place < status.st_size ? (uint64_t)(status.st_size - place) : 0;
    return true;
}

/* Waits with poll, since O_NONBLOCK would also change the descriptor for all who share it. */
static bool read_some(nbf_input *input, uint64_t patience, nbf_problem *problem)
{
    nbf_segmenter *segmenter = &input->segmenter;
    int events = poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1,
                      (int)nbf_divide_up(patience, NBF_MILLISECOND));
    if (events == 0)
        return true;
    ssize_t count = events < 0 ? -1
                               : read(STDIN_FILENO, segmenter->contents + segmenter->size,
                                      segmenter->limit - segmenter->size);
    if (count < 0)
        return errno == EINTR || errno == EAGAIN || unreadable(problem);
    if (segmenter->size == 0)
        input->cut_time = nbf_most(input->cut_time, uv_hrtime() + GATHER_TIME);
    input->ended = count == 0;
    if (input->ended
            ? !EVP_DigestFinal_ex(input->hash, input->digest, NULL)
            : !EVP_DigestUpdate(input->hash, segmenter->contents + segmenter->size, (size_t)count))
        return nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
    segmenter->size += (size_t)count;
    return true;
}

static bool gather(void *context, nbf_problem *problem)
{
    nbf_input *input = context;
    nbf_segmenter *segmenter = &input->segmenter;
    uint64_t return_time = uv_hrtime() + LONGEST_JOB;
    while (!input->ended && segmenter->size < segmenter->limit) {
        uint64_t now = uv_hrtime(), cut_time = segmenter->size ? input->cut_time : NBF_NEVER;
        if (now >= cut_time)
            break;
        if (now >= return_time)
            return true;
        if (!read_some(input, nbf_least(cut_time, return_time) - now, problem))
            return false;
    }
    input->cut = true;
    int result = nbf_segmenter_cut(segmenter, input->ended, &input->segments[input->filling]);
    return result >= 0 || nbf_problem_set(problem, "cannot encode: %s", nbfec_strerror(result));
}

static void read_on(nbf_input *input)
{
    input->cut = false;
    if (!input->ended && nbf_job_idle(&input->job))
        nbf_job_start(&input->job);
}

static void on_gathered(void *context)
{
    nbf_input *input = context;
    input->waiting = input->cut;
    if (input->waiting)
        input->ready(input->context);
    else
        read_on(input);
}

nbf_input *nbf_input_new(nbf_loop *loop, const nbf_segmenter_options *options,
                         void (*ready)(void *context), void *context)
{
    nbf_input *input = calloc(1, sizeof *input);
    if (input)
        input->hash = EVP_MD_CTX_new();
    if (!input || !input->hash || !EVP_DigestInit_ex(input->hash, EVP_sha256(), NULL) ||
        !nbf_segmenter_open(&input->segmenter, options)) {
        nbf_input_free(input);
        nbf_loop_fail(loop, &(nbf_problem){"out of memory"});
        return NULL;
    }
    input->ready = ready;
    input->context = context;
    input->job = (nbf_job){.loop = loop, .work = gather, .done = on_gathered, .context = input};
    /* Where this is allowed, it lets the producer run on while a segment is coded. */
    fcntl(STDIN_FILENO, F_SETPIPE_SZ, PIPE_BUFFER_SIZE);
    read_on(input);
    return input;
}

void nbf_input_free(nbf_input *input)
{
    if (!input)
        return;
    nbf_segmenter_close(&input->segmenter);
    EVP_MD_CTX_free(input->hash);
    free(input->segments[0].stripe.packets);
    free(input->segments[1].stripe.packets);
    free(input);
}

const nbf_segment *nbf_input_supply(nbf_input *input, nbf_sender *sender, uint64_t now)
{
    if (!input->waiting)
        return NULL;
    const nbf_segment *segment = &input->segments[input->filling];
    input->waiting = false;
    input->filling ^= 1;
    input->cut_time =
        now + nbf_most(nbf_sender_begin_segment(sender, segment), CODING_TIME) - CODING_TIME;
    read_on(input);
    return segment;
}

const uint8_t *nbf_input_digest(const nbf_input *input)
{
    return input->digest;
}

uint64_t nbf_input_capacity(const nbf_input *input)
{
    return input->segmenter.capacity;
}
