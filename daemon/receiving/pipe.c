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

struct nbf_stream {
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
    nbf_stream *stream = context;
    if (stream->solving) {
        int result =
            nbf_segment_solve(stream->decoding, &stream->intake->solver, &stream->solution);
        stream->decoder.failed = result < 0;
        nbf_problem_set(problem, "cannot decode: %s", nbfec_strerror(result));
    } else {
        stream->decoder.failed = !nbf_segment_verify(stream->decoding);
        nbf_problem_set(problem,
                        "the pipe is corrupt: the SHA-256 or footer of a segment is wrong");
    }
    return true;
}

static bool write_to_file(nbf_stream *stream, const uint8_t *bytes, size_t size,
                          nbf_problem *problem)
{
    const nbf_folder *folder = &stream->intake->folder;
    nbf_claim *claim = &stream->claim;
    if (!claim->folder && !nbf_claim_open(claim, folder, stream->transfer->id, problem))
        return false;
    if (!nbf_write_at(claim->file, bytes, size, stream->written))
        return nbf_folder_failed(folder, problem);
    sync_file_range(claim->file, (off_t)stream->written, (off_t)size, SYNC_FILE_RANGE_WRITE);
    stream->written += size;
    return true;
}

static bool name_file(const nbf_stream *stream, const char *name, nbf_problem *problem)
{
    const nbf_claim *claim = &stream->claim;
    int folder = claim->folder->descriptor;
    fchmod(claim->file, 0666 & ~claim->folder->umask);
    return (ftruncate(claim->file, (off_t)stream->written) == 0 && fsync(claim->file) == 0 &&
            renameat(folder, claim->name.text, folder, name) == 0 &&
            (fsync(folder) == 0 || errno == EINVAL)) ||
           nbf_folder_failed(claim->folder, problem);
}

static uint64_t end_of(const nbf_held_segment *segment)
{
    return segment->offset + segment->footer.contents_size;
}

static bool write_segment(nbf_stream *stream, nbf_problem *problem)
{
    const nbf_intake *intake = stream->intake;
    const nbf_held_segment *segment = stream->writing;
    uint64_t before = stream->written;
    const uint8_t *bytes = segment->slots + (before - segment->offset);
    size_t size = (size_t)(end_of(segment) - before);
    if (intake->max_pipe_size && end_of(segment) > intake->max_pipe_size)
        return nbf_problem_set(problem, "the pipe is longer than the --max-size of %s",
                               nbf_size_text(intake->max_pipe_size).text);
    if (intake->to_output ? !nbf_output_write(bytes, size, &stream->written, problem)
                          : !write_to_file(stream, bytes, size, problem))
        return false;

    nbf_delivery *delivery = &stream->result->delivery;
    bool last = stream->written == end_of(segment) && !segment->footer.more;
    if (!EVP_DigestUpdate(stream->hash, bytes, (size_t)(stream->written - before)) ||
        (last && !EVP_DigestFinal_ex(stream->hash, delivery->footer.digest, NULL)))
        return nbf_problem_set(problem, "libcrypto cannot compute SHA-256");
    if (!last)
        return true;
    delivery->footer.contents_size = stream->written;
    delivery->single_file = true;
    delivery->census = (nbf_census){.files = 1, .roots = 1};
    snprintf(delivery->name, sizeof delivery->name, "stdin-%s",
             nbf_transfer_text(stream->transfer->id).text);
    return intake->to_output || name_file(stream, delivery->name, problem);
}

static bool write_out(void *context, nbf_problem *problem)
{
    nbf_stream *stream = context;
    stream->writer.failed = !write_segment(stream, problem);
    return true;
}

static void conclude(nbf_stream *stream)
{
    stream->transfer->working = stream->decoder.job.running || stream->writer.job.running;
    stream->intake->worked(stream->intake->context);
}

static void on_decoded(void *context)
{
    nbf_stream *stream = context;
    stage *decoder = &stream->decoder;
    if (stream->solving)
        nbf_intake_return_solver(stream->intake, stream->result);
    if (!decoder->failed && stream->solving) {
        nbf_segment_settle(stream->decoding, &stream->intake->solver, stream->solution);
    } else if (!decoder->failed && !nbf_reassembly_check(stream->transfer->pipe)) {
        decoder->failed = true;
        nbf_problem_set(&decoder->job.problem,
                        "the pipe goes on at byte %" PRIu64 ", where %" PRIu64 " was due",
                        stream->decoding->offset, stream->transfer->pipe->checked_size);
    }
    conclude(stream);
}

static void on_written(void *context)
{
    nbf_stream *stream = context;
    nbf_result *result = stream->result;
    result->written = stream->written;
    if (stream->writer.failed) {
        result->fate = NBF_FAILED;
        result->problem = stream->writer.job.problem;
    } else if (stream->written == end_of(stream->writing)) {
        if (!stream->writing->footer.more)
            result->fate = NBF_DELIVERED;
        nbf_reassembly_release(stream->transfer->pipe);
    }
    conclude(stream);
}

nbf_stream *nbf_stream_new(nbf_intake *intake, nbf_transfer *transfer, nbf_result *result)
{
    nbf_stream *stream = malloc(sizeof *stream);
    if (!stream)
        return NULL;
    *stream = (nbf_stream){
        .intake = intake,
        .transfer = transfer,
        .result = result,
        .decoder.job = {.loop = intake->loop,
                        .work = decode,
                        .done = on_decoded,
                        .context = stream},
        .writer.job = {.loop = intake->loop,
                       .work = write_out,
                       .done = on_written,
                       .context = stream},
        .hash = EVP_MD_CTX_new(),
    };
    if (stream->hash && EVP_DigestInit_ex(stream->hash, EVP_sha256(), NULL))
        return stream;
    nbf_stream_free(stream);
    return NULL;
}

void nbf_stream_free(nbf_stream *stream)
{
    nbf_loop *loop = stream->intake->loop;
    nbf_claim_close(&stream->claim, false, loop->stopping ? NULL : &loop->uv);
    EVP_MD_CTX_free(stream->hash);
    free(stream);
}

static void start_decoding(nbf_stream *stream)
{
    nbf_held_segment *segment = nbf_reassembly_gathering(stream->transfer->pipe);
    if (!segment)
        return;
    stream->solving = nbf_ledger_progress(segment->ledger)->blocks_left > 0;
    if (stream->solving &&
        (stream->intake->solver_lent || !nbf_ledger_take(segment->ledger, &segment->holding)))
        return;
    if (stream->solving)
        nbf_intake_lend_solver(stream->intake);
    stream->decoding = segment;
    nbf_job_start(&stream->decoder.job);
}

void nbf_stream_advance(nbf_stream *stream)
{
    nbf_transfer *transfer = stream->transfer;
    if (stream->result->fate != NBF_PENDING)
        return;
    bool decoder_idle = nbf_job_idle(&stream->decoder.job);
    bool broken = decoder_idle && stream->decoder.failed;
    if (decoder_idle && !broken)
        start_decoding(stream);

    /* What was verified before a fault is still written. */
    const nbf_held_segment *ready = nbf_reassembly_ready(transfer->pipe);
    if (!ready && broken) {
        stream->result->fate = NBF_FAILED;
        stream->result->problem = stream->decoder.job.problem;
    } else if (ready && nbf_job_idle(&stream->writer.job) &&
               (!stream->intake->to_output || nbf_intake_take_output(stream->intake, transfer))) {
        stream->writing = ready;
        nbf_job_start(&stream->writer.job);
    }
    transfer->working = stream->decoder.job.running || stream->writer.job.running;
}
