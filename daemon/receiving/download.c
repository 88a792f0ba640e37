#include "daemon/receiving/download.h"

#include <stdlib.h>

#include "daemon/job.h"
#include "daemon/net/udp.h"

#define MAX_BATCH_SIZE (32 * NBF_MEBIBYTE)
/* A batch is worth writing once it holds this many packets of each block. */
enum {
    GOOD_RUN = 32,
    MIN_WRITE_PACKETS = 512
};

typedef enum {
    WRITE,
    SOLVE,
    PUBLISH
} task;

struct nbf_download {
    nbf_transfer *transfer;
    nbf_download_callback *worked;
    void *context;
    nbf_batch gathering;
    size_t worth_writing;

    /* The job's, while it runs. Each task begins by writing the batch. */
    nbf_job job;
    task task;
    nbf_batch writing;
    nbf_partial partial;
    nbf_holding holding;
    nbf_solution solution;
    nbf_delivery delivery;
    uint32_t ids[];
};

static bool work(void *context, nbf_problem *problem)
{
    nbf_download *download = context;
    nbf_partial *partial = &download->partial;
    if (!nbf_partial_write(partial, &download->writing, problem))
        return false;
    if (download->task == SOLVE)
        return nbf_partial_solve(partial, &download->holding, &download->solution, problem);
    return download->task != PUBLISH || nbf_partial_publish(partial, &download->delivery, problem);
}

static void on_done(void *context)
{
    nbf_download *download = context;
    const nbf_delivery *delivery = download->task == PUBLISH ? &download->delivery : NULL;
    if (download->task == SOLVE)
        nbf_ledger_settle(download->transfer->ledger, &download->holding, download->solution);
    nbf_download_advance(download);
    download->worked(download->context, download->transfer, delivery);
}

nbf_download *nbf_download_new(nbf_loop *loop, const nbf_folder *folder, nbf_transfer *transfer,
                               nbf_download_callback *worked, void *context)
{
    const nbf_layout *layout = &transfer->layout;
    size_t ids = layout->source_packets + nbf_ledger_max_repair(layout);
    size_t capacity = (size_t)nbf_least(MAX_BATCH_SIZE / layout->packet_size,
                                        nbf_layout_packets(layout) + 2 * NBF_UDP_BATCH);
    nbf_download *download = malloc(sizeof *download + ids * sizeof *download->ids);
    if (!download)
        return NULL;
    *download = (nbf_download){
        .transfer = transfer,
        .worked = worked,
        .context = context,
        .worth_writing =
            (size_t)nbf_least(capacity / 2, nbf_most(MIN_WRITE_PACKETS, GOOD_RUN * layout->blocks)),
        .job = {.loop = loop, .work = work, .done = on_done, .context = download},
        .holding = {.ids = download->ids},
    };
    nbf_partial_init(&download->partial, folder, transfer->id, layout);
    if (nbf_batch_open(&download->gathering, layout->packet_size, capacity) &&
        nbf_batch_open(&download->writing, layout->packet_size, capacity))
        return download;
    nbf_download_free(download);
    return NULL;
}

void nbf_download_free(nbf_download *download)
{
    if (!download)
        return;
    nbf_partial_close(&download->partial);
    nbf_delivery_close(&download->delivery);
    nbf_batch_close(&download->gathering);
    nbf_batch_close(&download->writing);
    free(download);
}

bool nbf_download_busy(const nbf_download *download)
{
    return download->job.running;
}

bool nbf_download_has_room(const nbf_download *download)
{
    return download->gathering.capacity - download->gathering.count >= NBF_UDP_BATCH;
}

void nbf_download_keep(nbf_download *download, const nbf_arrival *arrival)
{
    nbf_batch_add(&download->gathering, arrival->slot, arrival->packet);
}

void nbf_download_advance(nbf_download *download)
{
    nbf_ledger *ledger = download->transfer->ledger;
    if (!nbf_job_idle(&download->job) || download->task == PUBLISH)
        return;
    if (nbf_ledger_progress(ledger)->blocks_left == 0)
        download->task = PUBLISH;
    else if (nbf_ledger_take(ledger, &download->holding))
        download->task = SOLVE;
    else if (download->gathering.count >= download->worth_writing)
        download->task = WRITE;
    else
        return;
    nbf_batch empty = download->writing;
    download->writing = download->gathering;
    download->gathering = empty;
    nbf_job_start(&download->job);
}
