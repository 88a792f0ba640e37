#include "daemon/receiving/pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/loop/job.h"
#include "daemon/receiving/claim.h"
#include "daemon/receiving/output.h"
#include "daemon/support/disk.h"

/* A job's failure ends this transfer alone, so the loop is not told. */
typedef struct {
    nbf_job job;
    bool failed;
} stage;

struct nbf_pipe {
    nbf_intake *intake;
    nbf_transfer *transfer;
    nbf_result *result;

    /* The decoding job's, while it runs. */
    stage decoder;
    nbf_held_segment *decoding;
    bool solving; /* or else verifying */
    nbf_solution solution;

    /* The writing job's. So is the result's delivery. */
    stage writer;
    const nbf_held_segment *writing;
    uint64_t written;
    EVP_MD_CTX *hash;
    nbf_claim claim;
};

static bool decode(void *context, nbf_problem *problem)
{
    nbf_pipe *self = context;
    if (self->solving) {
        int result = nbf_segment_solve(self->decoding, &self->intake->solver, &self->solution);
        self->decoder.failed = result < 0;
        nbf_problem_set(problem, "cannot decode: %s", nbfec_strerror(result));
    } else {
        self->decoder.failed = !nbf_segment_verify(self->decoding);
        nbf_problem_set(problem,
                        "the pipe is corrupt: the SHA-256 or footer of a segment is wrong");
    }
    return true;
}

static bool write_to_file(nbf_pipe *self, const uint8_t *bytes, size_t size, nbf_problem *problem)
{
    const nbf_folder *folder = &self->intake->folder;
    nbf_claim *claim = &self->claim;
    if (!claim->folder && !nbf_claim_open(claim, folder, self->transfer->id, problem))
        return false;
    if (!nbf_write_at(claim->file, bytes, size, self->written))
        return nbf_folder_failed(folder, problem);
    sync_file_range(claim->file, (off_t)self->written, (off_t)size, SYNC_FILE_RANGE_WRITE);
    self->written += size;
    return true;
}

static bool name_file(const nbf_pipe *self, const char *name, nbf_problem *problem)
{
    const nbf_claim *claim = &self->claim;
    int folder = claim->folder->descriptor;
    fchmod(claim->file, 0666 & ~claim->folder->umask);
    return (ftruncate(claim->file, (off_t)self->written) == 0 && fsync(claim->file) == 0 &&
            renameat(folder, claim->name.text, folder, name) == 0 &&
            (fsync(folder) == 0 || errno == EINVAL)) ||
           nbf_folder_failed(claim->folder, problem);
}

static uint64_t end_of(const nbf_held_segment *segment)
{
    return segment->offset + segment->footer.contents_size;
}

static bool write_segment(nbf_pipe *self, nbf_problem *problem)
{
    const nbf_intake *intake = self->intake;
    const nbf_held_segment *segment = self->writing;
    uint64_t before = self->written;
    const uint8_t *bytes = segment->slots + (before - segment->offset);
    size_t size = (size_t)(end_of(segment) - before);
    if (intake->max_pipe_size && end_of(segment) > intake->max_pipe_size)
        return nbf_problem_set(problem, "the pipe is longer than the --max-size of %s",
                               nbf_size_text(intake->max_pipe_size).text);
    if (intake->to_output ? !nbf_output_write(bytes, size, &self->written, problem)
                          : !write_to_file(self, bytes, size, problem))
        return false;

    nbf_delivery *delivery = &self->result->delivery;
    bool last = self->written == end_of(segment) && !segment->footer.more;
    if (!EVP_DigestUpdate(self->hash, bytes, (size_t)(self->written - before)) ||
        (last && !EVP_DigestFinal_ex(self->hash, delivery->footer.digest, NULL)))
        return nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
    if (!last)
        return true;
    delivery->footer.contents_size = self->written;
    delivery->single_file = true;
    delivery->census = (nbf_census){.files = 1, .roots = 1};
    snprintf(delivery->name, sizeof delivery->name, "stdin-%s",
             nbf_transfer_text(self->transfer->id).text);
    return intake->to_output || name_file(self, delivery->name, problem);
}

static bool write_out(void *context, nbf_problem *problem)
{
    nbf_pipe *self = context;
    self->writer.failed = !write_segment(self, problem);
    return true;
}

static void conclude(nbf_pipe *self)
{
    self->transfer->working = self->decoder.job.running || self->writer.job.running;
    self->intake->worked(self->intake->context);
}

static void on_decoded(void *context)
{
    nbf_pipe *self = context;
    stage *decoder = &self->decoder;
    if (self->solving)
        nbf_intake_return_solver(self->intake, self->result);
    if (!decoder->failed && self->solving) {
        nbf_segment_settle(self->decoding, &self->intake->solver, self->solution);
    } else if (!decoder->failed && !nbf_reassembly_check(self->transfer->pipe)) {
        decoder->failed = true;
        nbf_problem_set(&decoder->job.problem,
                        "the pipe goes on at byte %" PRIu64 ", where %" PRIu64 " was due",
                        self->decoding->offset, self->transfer->pipe->checked_size);
    }
    conclude(self);
}

static void on_written(void *context)
{
    nbf_pipe *self = context;
    nbf_result *result = self->result;
    result->written = self->written;
    if (self->writer.failed) {
        result->ending = NBF_FAILED;
        result->problem = self->writer.job.problem;
    } else if (self->written == end_of(self->writing)) {
        if (!self->writing->footer.more)
            result->ending = NBF_DELIVERED;
        nbf_reassembly_release(self->transfer->pipe);
    }
    conclude(self);
}

nbf_pipe *nbf_pipe_new(nbf_intake *intake, nbf_transfer *transfer, nbf_result *result)
{
    nbf_pipe *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    *self = (nbf_pipe){
        .intake = intake,
        .transfer = transfer,
        .result = result,
        .decoder.job = {.loop = intake->loop, .work = decode, .done = on_decoded, .context = self},
        .writer.job = {.loop = intake->loop,
                       .work = write_out,
                       .done = on_written,
                       .context = self},
        .hash = EVP_MD_CTX_new(),
    };
    if (self->hash && EVP_DigestInit_ex(self->hash, EVP_sha256(), NULL))
        return self;
    nbf_pipe_free(self);
    return NULL;
}

void nbf_pipe_free(nbf_pipe *self)
{
    nbf_loop *loop = self->intake->loop;
    nbf_claim_close(&self->claim, false, loop->stopping ? NULL : &loop->uv);
    EVP_MD_CTX_free(self->hash);
    free(self);
}

static void start_decoding(nbf_pipe *self)
{
    nbf_held_segment *segment = nbf_reassembly_gathering(self->transfer->pipe);
    if (!segment)
        return;
    self->solving = nbf_ledger_progress(segment->ledger)->blocks_left > 0;
    if (self->solving &&
        (self->intake->solver_lent || !nbf_ledger_take(segment->ledger, &segment->holding)))
        return;
    if (self->solving)
        nbf_intake_lend_solver(self->intake);
    self->decoding = segment;
    nbf_job_start(&self->decoder.job);
}

void nbf_pipe_advance(nbf_pipe *self)
{
    nbf_transfer *transfer = self->transfer;
    if (self->result->ending != NBF_PENDING)
        return;
    bool decoder_idle = nbf_job_idle(&self->decoder.job);
    bool broken = decoder_idle && self->decoder.failed;
    if (decoder_idle && !broken)
        start_decoding(self);

    /* What was verified before a fault is still written. */
    const nbf_held_segment *ready = nbf_reassembly_ready(transfer->pipe);
    if (!ready && broken) {
        self->result->ending = NBF_FAILED;
        self->result->problem = self->decoder.job.problem;
    } else if (ready && nbf_job_idle(&self->writer.job) &&
               (!self->intake->to_output || nbf_intake_take_output(self->intake, transfer))) {
        self->writing = ready;
        nbf_job_start(&self->writer.job);
    }
    transfer->working = self->decoder.job.running || self->writer.job.running;
}
