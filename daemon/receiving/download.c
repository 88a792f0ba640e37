#include "daemon/receiving/download.h"

#include <fcntl.h>
#include <stdlib.h>

#include "daemon/loop/job.h"
#include "daemon/net/udp.h"
#include "daemon/receiving/output.h"
#include "daemon/receiving/partial.h"
#include "daemon/receiving/publish.h"

/* The longest that a packet waits in memory, where a kill would lose it. */
#define WRITE_INTERVAL (250 * NBF_MILLISECOND)
/* A batch is worth writing once it holds this many packets of each block. */
enum {
    GOOD_RUN = 32,
    MIN_WRITE_PACKETS = 512
};
_Static_assert(NBF_MIN_BATCH >= 2 * NBF_UDP_BATCH, "a batch is written before it lacks room");
_Static_assert(NBF_BATCH_OVERHEAD >= 2 * sizeof(nbf_placement), "sorting copies the placements");

typedef enum {
    NONE,
    OPEN,
    RECALL,
    WRITE,
    SOLVE,
    PUBLISH,
    VERIFY, /* for standard output, and then: */
    POUR
} task;

struct nbf_download {
    nbf_intake *intake;
    nbf_transfer *transfer;
    nbf_allowance *allowance;
    nbf_result *result;
    nbf_batch gathering;
    size_t worth_writing;
    uint64_t write_due;
    nbf_ledger *recalled; /* until it replaces the transfer's */

    nbf_job hasher, flusher;
    uint32_t complete, final; /* leading blocks; the final ones have no packet left to write */
    uint32_t hashed, flushed; /* or being so */

    /* The job's, while it runs. So are the result's delivery and problem. */
    nbf_job job;
    task task;
    bool succeeded;
    bool whole; /* all is in the file, and publishing has begun */
    nbf_batch writing;
    nbf_partial partial;
    nbf_holding holding;
    nbf_solution solution;
    uint64_t poured;
    uint32_t ids[];
};

static bool verify(nbf_download *download, nbf_problem *problem)
{
    nbf_assembly *assembly = &download->partial.assembly;
    nbf_delivery *delivery = &download->result->delivery;
    if (!nbf_assembly_read_list(assembly, delivery, problem))
        return false;
    if (!delivery->single_file)
        return nbf_problem_set(problem, "standard output takes a pipe or one file, and this "
                                        "transfer is a tree or several files: use -o DIR");
    return nbf_assembly_verify(assembly, &delivery->footer, problem);
}

static bool pour(nbf_download *download, nbf_problem *problem)
{
    const nbf_batch *spare = &download->writing;
    uint64_t left = download->result->delivery.footer.contents_size - download->poured;
    size_t size =
        (size_t)nbf_least(left, nbf_least(NBF_MEBIBYTE, spare->capacity * spare->packet_size));
    return nbf_assembly_read(&download->partial.assembly, spare->packets, size, download->poured,
                             problem) &&
           nbf_output_write(spare->packets, size, &download->poured, problem);
}

static bool publish(nbf_download *download, nbf_problem *problem)
{
    nbf_assembly *assembly = &download->partial.assembly;
    nbf_delivery *delivery = &download->result->delivery;
    download->whole = true;
    /* No more packets will come, so the list can have their memory. */
    assembly->list_room += download->writing.capacity * download->writing.packet_size;
    nbf_batch_close(&download->writing);
    download->writing = (nbf_batch){0};
    return nbf_assembly_read_list(assembly, delivery, problem) &&
           nbf_assembly_verify(assembly, &delivery->footer, problem) &&
           nbf_publish(assembly, delivery, problem);
}

static bool perform(nbf_download *download, nbf_problem *problem)
{
    nbf_partial *partial = &download->partial;
    if (download->writing.count && !nbf_partial_write(partial, &download->writing, problem))
        return false;
    switch (download->task) {
    case OPEN:
        return nbf_partial_open(partial, &download->intake->folder, problem);
    case RECALL:
        nbf_partial_recall(partial, &download->writing);
        return true;
    case SOLVE:
        return nbf_partial_solve(partial, &download->intake->solver, &download->holding,
                                 &download->solution, problem);
    case PUBLISH:
        return publish(download, problem);
    case VERIFY:
        return verify(download, problem);
    case POUR:
        return pour(download, problem);
    default:
        return true;
    }
}

/* A failure ends this transfer alone, so the loop is not told. */
static bool work(void *context, nbf_problem *unused)
{
    (void)unused;
    nbf_download *download = context;
    download->succeeded = perform(download, &download->result->problem);
    return true;
}

static bool hash_blocks(void *context, nbf_problem *problem)
{
    nbf_download *download = context;
    nbf_assembly *assembly = &download->partial.assembly;
    uint64_t end = (uint64_t)download->hashed * nbf_layout_block_size(&download->partial.layout);
    /* If this fails, so will verifying, which tells the user. */
    nbf_assembly_hash_to(assembly, end, problem);
    return true;
}

/* Only gives the disk a head start. Publishing waits for it, and reports errors. */
static bool flush_blocks(void *context, nbf_problem *unused)
{
    (void)unused;
    const nbf_download *download = context;
    uint64_t end = (uint64_t)download->flushed * nbf_layout_block_size(&download->partial.layout);
    sync_file_range(download->partial.claim.file, 0, (off_t)end, SYNC_FILE_RANGE_WRITE);
    return true;
}

static void note_jobs(nbf_download *download)
{
    download->transfer->working =
        download->job.running || download->hasher.running || download->flusher.running;
}

static void on_followed_up(void *context)
{
    nbf_download *download = context;
    note_jobs(download);
    download->intake->worked(download->intake->context);
}

/* The packets that came meanwhile are still in memory, and get their places anew. */
static void adopt_recalled(nbf_download *download)
{
    nbf_transfer *transfer = download->transfer;
    nbf_batch *batch = &download->gathering;
    download->result->resumed =
        nbf_layout_packets(&transfer->layout) - nbf_ledger_progress(download->recalled)->missing;
    nbf_ledger_free(transfer->ledger);
    transfer->ledger = download->recalled;
    download->recalled = NULL;

    size_t count = batch->count;
    batch->count = 0;
    for (size_t i = 0; i < count; i++) {
        nbf_placement next = batch->placements[i];
        int64_t slot = nbf_ledger_add(transfer->ledger, next.place.block, next.place.id);
        next.place.slot = (uint64_t)slot;
        if (slot >= 0)
            nbf_batch_add(batch, &next.place, next.packet);
    }
}

static bool enter_recalled(nbf_download *download)
{
    size_t count = download->writing.count;
    download->writing.count = 0;
    if (!download->recalled)
        download->recalled = nbf_ledger_new(&download->transfer->layout, download->allowance);
    if (!download->recalled)
        return nbf_problem_set(&download->result->problem, "no room to resume: raise --memory");
    for (size_t i = 0; i < count; i++)
        nbf_ledger_restore(download->recalled, &download->writing.placements[i].place);
    if (download->partial.recalled == download->partial.inherited)
        adopt_recalled(download);
    return true;
}

static void on_done(void *context)
{
    nbf_download *download = context;
    nbf_result *result = download->result;
    task done = download->task;
    note_jobs(download);
    download->final = download->complete;
    if (done == SOLVE)
        nbf_intake_return_solver(download->intake, result);
    result->written = download->poured;

    if (!download->succeeded || (done == RECALL && !enter_recalled(download)))
        result->ending = NBF_FAILED;
    else if (done == SOLVE)
        nbf_ledger_settle(download->transfer->ledger, &download->holding, download->solution);
    else if (done == PUBLISH ||
             (done == POUR && download->poured == result->delivery.footer.contents_size))
        result->ending = NBF_DELIVERED;
    download->intake->worked(download->intake->context);
}

nbf_download *nbf_download_new(nbf_intake *intake, nbf_transfer *transfer, nbf_allowance *allowance,
                               nbf_result *result)
{
    const nbf_layout *layout = &transfer->layout;
    size_t ids = layout->source_packets + nbf_ledger_max_repair(layout), capacity = transfer->batch;
    nbf_download *download = malloc(sizeof *download + ids * sizeof *download->ids);
    if (!download)
        return NULL;
    *download = (nbf_download){
        .intake = intake,
        .transfer = transfer,
        .allowance = allowance,
        .result = result,
        .worth_writing =
            (size_t)nbf_least(capacity / 2, nbf_most(MIN_WRITE_PACKETS, GOOD_RUN * layout->blocks)),
        .job = {.loop = intake->loop, .work = work, .done = on_done, .context = download},
        .hasher = {.loop = intake->loop,
                   .work = hash_blocks,
                   .done = on_followed_up,
                   .context = download},
        .flusher = {.loop = intake->loop,
                    .work = flush_blocks,
                    .done = on_followed_up,
                    .context = download},
        .partial = {.transfer = transfer->id, .layout = *layout},
        .holding = {.ids = download->ids},
    };
    if (nbf_batch_open(&download->gathering, layout->packet_size, capacity) &&
        nbf_batch_open(&download->writing, layout->packet_size, capacity))
        return download;
    nbf_download_free(download, false);
    return NULL;
}

/* After a failure: whether a later run could use the files. A disk that filled up while they were
 * being written needs its room back more. */
static bool salvageable(const nbf_download *download)
{
    const nbf_partial *partial = &download->partial;
    return download->whole ? !partial->assembly.bad
                           : download->task <= RECALL && partial->inherited;
}

bool nbf_download_free(nbf_download *download, bool keep)
{
    nbf_partial *partial = &download->partial;
    nbf_loop *loop = download->intake->loop;
    bool failed = download->result->ending == NBF_FAILED;
    keep &= partial->claim.folder && (!failed || salvageable(download));
    /* Until all is recalled, the slots of new packets may be those of old ones. */
    if (keep && !failed && partial->recalled == partial->inherited)
        nbf_partial_write(partial, &download->gathering, &download->job.problem);
    nbf_claim_close(&partial->claim, keep, loop->stopping ? NULL : &loop->uv);
    EVP_MD_CTX_free(partial->assembly.hash);
    nbf_ledger_free(download->recalled);
    nbf_batch_close(&download->gathering);
    nbf_batch_close(&download->writing);
    free(download);
    return keep;
}

bool nbf_download_has_room(const nbf_download *download)
{
    return download->gathering.capacity - download->gathering.count >= NBF_UDP_BATCH;
}

void nbf_download_keep(nbf_download *download, const nbf_arrival *arrival)
{
    nbf_place place = {arrival->slot, arrival->datagram.block, arrival->datagram.id};
    nbf_batch_add(&download->gathering, &place, arrival->packet);
}

static task choose(nbf_download *download, uint64_t now)
{
    nbf_intake *intake = download->intake;
    nbf_transfer *transfer = download->transfer;
    const nbf_progress *progress = nbf_ledger_progress(transfer->ledger);
    size_t count = download->gathering.count;
    /* A few stray datagrams do not touch the disk. */
    if (download->task == NONE)
        return nbf_transfer_established(transfer) || !progress->missing ? OPEN : NONE;
    if (download->partial.recalled < download->partial.inherited)
        return RECALL;
    if (download->task >= VERIFY)
        return nbf_intake_take_output(intake, transfer) ? POUR : NONE;
    if (progress->blocks_left == 0)
        return download->hasher.running ? NONE : intake->to_output ? VERIFY : PUBLISH;
    if (!intake->solver_lent && nbf_ledger_take(transfer->ledger, &download->holding)) {
        nbf_intake_lend_solver(intake);
        return SOLVE;
    }
    return count >= download->worth_writing || (count && now >= download->write_due) ? WRITE : NONE;
}

/* Hashing and flushing follow behind the blocks that are final, each on its own worker. */
static void follow_up(nbf_download *download, const nbf_progress *progress)
{
    if (progress->blocks_left && download->hashed < download->final &&
        nbf_job_idle(&download->hasher)) {
        download->hashed = download->final;
        nbf_job_start(&download->hasher);
    }
    uint32_t worth_flushing = progress->blocks_left ? download->final : progress->first_left;
    if (!download->intake->to_output && download->flushed < worth_flushing &&
        download->task != NONE && download->task != OPEN && nbf_job_idle(&download->flusher)) {
        download->flushed = worth_flushing;
        nbf_job_start(&download->flusher);
    }
    note_jobs(download);
}

void nbf_download_advance(nbf_download *download, uint64_t now)
{
    const nbf_progress *progress = nbf_ledger_progress(download->transfer->ledger);
    if (download->result->ending != NBF_PENDING)
        return;
    follow_up(download, progress);
    task next = nbf_job_idle(&download->job) ? choose(download, now) : NONE;
    if (next == NONE)
        return;
    if (next >= WRITE) {
        nbf_batch empty = download->writing;
        download->writing = download->gathering;
        download->gathering = empty;
        download->complete = progress->first_left;
        download->write_due = now + WRITE_INTERVAL;
    }
    download->partial.assembly.list_room =
        nbf_least(nbf_allowance_spare(download->allowance), NBF_MAX_LIST_SIZE);
    download->task = next;
    download->transfer->working = true;
    nbf_job_start(&download->job);
}
