#include "daemon/sending/spool.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "daemon/loop/job.h"
#include "daemon/support/disk.h"
#include "proto/coder.h"

struct nbf_spool {
    nbf_source *source;
    nbf_layout layout;
    uint64_t rows;
    uint32_t pass_rows, lead_rows;
    int file;
    const char *place; /* where the file is, for messages */
    void (*passed)(void *context);
    void *context;

    uint64_t released;
    nbf_job job; /* encodes one block */
    uint64_t pass;
    uint32_t block;
    nbf_coder coder;
    uint8_t *block_bytes, *repair;
};

static uint64_t first_row(const nbf_spool *spool, uint64_t pass)
{
    return nbf_least(spool->layout.source_packets + pass * spool->pass_rows, spool->rows);
}

static uint64_t pass_of(const nbf_spool *spool, uint64_t row)
{
    return (row - spool->layout.source_packets) / spool->pass_rows;
}

static uint64_t offset_of(const nbf_spool *spool, uint32_t block, uint64_t row)
{
    uint64_t pass = pass_of(spool, row);
    uint64_t range = pass % NBF_PASSES_HELD * spool->layout.blocks + block;
    return (range * spool->pass_rows + row - first_row(spool, pass)) * spool->layout.packet_size;
}

static bool file_failed(const nbf_spool *spool, nbf_problem *problem)
{
    return nbf_problem_set(problem,
                           "cannot keep repair packets in %s: %s (TMPDIR names the folder)",
                           spool->place, strerror(errno));
}

static bool spool_block(void *context, nbf_problem *problem)
{
    nbf_spool *spool = context;
    size_t size = nbf_layout_block_size(&spool->layout);
    bool read = spool->pass == 0
                    ? nbf_source_scan(spool->source, spool->block_bytes, spool->block, problem)
                    : nbf_source_read(spool->source, spool->block_bytes, size,
                                      (uint64_t)spool->block * size, problem);
    if (!read || !nbf_source_unchanged(spool->source, problem))
        return false;
    uint64_t row = first_row(spool, spool->pass);
    uint32_t rows = (uint32_t)(first_row(spool, spool->pass + 1) - row);
    if (rows == 0)
        return true;
    int result =
        nbf_coder_emit(&spool->coder, &spool->layout, spool->block_bytes, row, rows, spool->repair);
    if (result < 0)
        return nbf_problem_set(problem, "cannot encode: %s", nbfec_strerror(result));
    return nbf_write_at(spool->file, spool->repair, (size_t)rows * spool->layout.packet_size,
                        offset_of(spool, spool->block, row)) ||
           file_failed(spool, problem);
}

static void advance(nbf_spool *spool)
{
    bool needed = spool->pass == 0 || first_row(spool, spool->pass) < spool->rows;
    bool room =
        spool->pass == 0 || spool->released + spool->lead_rows >= first_row(spool, spool->pass);
    if (needed && room && nbf_job_idle(&spool->job))
        nbf_job_start(&spool->job);
}

static void on_block(void *context)
{
    nbf_spool *spool = context;
    if (++spool->block == spool->layout.blocks) {
        spool->block = 0;
        spool->pass++;
        spool->passed(spool->context);
    }
    advance(spool);
}

static bool open_file(nbf_spool *spool, bool in_memory)
{
    if (in_memory) {
        spool->place = "memory";
        spool->file = memfd_create("nbfec-spool", MFD_CLOEXEC);
        return spool->file >= 0;
    }
    spool->place = nbf_temporary_folder();
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/nbfec-spool-XXXXXX", spool->place);
    spool->file = mkostemp(path, O_CLOEXEC);
    return spool->file >= 0 && unlink(path) == 0;
}

nbf_spool *nbf_spool_new(nbf_loop *loop, nbf_source *source, uint64_t rows, nbf_buffering buffering,
                         void (*passed)(void *context), void *context, nbf_problem *problem)
{
    const nbf_layout *layout = &source->layout;
    size_t block_size = nbf_layout_block_size(layout);
    nbf_spool *spool = malloc(sizeof *spool);
    uint8_t *buffers = malloc(block_size + (size_t)buffering.pass_rows * layout->packet_size);
    if (!spool || !buffers) {
        free(spool);
        free(buffers);
        nbf_problem_set(problem, "out of memory");
        return NULL;
    }
    *spool = (nbf_spool){
        .source = source,
        .layout = *layout,
        .rows = rows,
        .pass_rows = buffering.pass_rows,
        .lead_rows = buffering.lead_rows,
        .passed = passed,
        .context = context,
        .job = {.loop = loop, .work = spool_block, .done = on_block, .context = spool},
        .block_bytes = buffers,
        .repair = buffers + block_size,
    };
    if (!open_file(spool, buffering.spool_in_memory)) {
        file_failed(spool, problem);
        nbf_spool_free(spool);
        return NULL;
    }
    advance(spool);
    return spool;
}

void nbf_spool_free(nbf_spool *spool)
{
    if (!spool)
        return;
    if (spool->file >= 0)
        close(spool->file);
    nbf_coder_close(&spool->coder);
    free(spool->block_bytes);
    free(spool);
}

bool nbf_spool_scanned(const nbf_spool *spool)
{
    return spool->pass > 0;
}

uint32_t nbf_spool_available(const nbf_spool *spool, uint64_t row)
{
    uint64_t pass = pass_of(spool, row);
    return pass < spool->pass ? (uint32_t)(first_row(spool, pass + 1) - row) : 0;
}

bool nbf_spool_read(const nbf_spool *spool, uint8_t *packets, uint32_t block, uint64_t row,
                    uint32_t rows, nbf_problem *problem)
{
    return nbf_read_at(spool->file, packets, (size_t)rows * spool->layout.packet_size,
                       offset_of(spool, block, row)) ||
           file_failed(spool, problem);
}

void nbf_spool_release(nbf_spool *spool, uint64_t row)
{
    spool->released = row;
    advance(spool);
}
