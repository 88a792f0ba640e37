#include "daemon/receiving/partial.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "daemon/support/disk.h"
#include "proto/journal.h"

enum {
    RECORDS_AT_ONCE = 1024
};

/* Records on their way to the journal. Start from {.partial = ...}. */
typedef struct {
    nbf_partial *partial;
    size_t count;
    uint8_t records[RECORDS_AT_ONCE][NBF_RECORD_SIZE];
} journal_page;

static uint64_t record_offset(uint64_t record)
{
    return NBF_JOURNAL_HEADER_SIZE + record * NBF_RECORD_SIZE;
}

static bool flush_page(journal_page *page)
{
    uint64_t offset = record_offset(page->partial->records);
    size_t size = page->count * NBF_RECORD_SIZE;
    page->partial->records += page->count;
    page->count = 0;
    return nbf_write_at(page->partial->claim.journal, page->records, size, offset);
}

static bool note(journal_page *page, const nbf_place *place, const uint8_t *packet)
{
    const nbf_partial *partial = page->partial;
    nbf_record_write(partial->transfer, &partial->layout, place, packet,
                     page->records[page->count++]);
    return page->count < RECORDS_AT_ONCE || flush_page(page);
}

static bool check_room(const nbf_partial *partial, nbf_problem *problem)
{
    struct statvfs disk;
    struct stat file;
    /* Some file systems do not know their size. */
    if (fstatvfs(partial->claim.file, &disk) < 0 || !disk.f_blocks ||
        fstat(partial->claim.file, &file) < 0)
        return true;
    uint64_t size = partial->assembly.size, spare = (uint64_t)disk.f_bavail * disk.f_frsize;
    uint64_t needed = size - nbf_least(size, (uint64_t)file.st_blocks * 512);
    return needed <= spare ||
           nbf_problem_set(problem, "no space in %s: the transfer needs %s, and %s is free",
                           partial->claim.folder->path, nbf_size_text(needed).text,
                           nbf_size_text(spare).text);
}

bool nbf_partial_open(nbf_partial *partial, const nbf_folder *folder, nbf_problem *problem)
{
    nbf_claim *claim = &partial->claim;
    if (!nbf_claim_open(claim, folder, partial->transfer, problem))
        return false;
    partial->assembly = (nbf_assembly){.folder = folder,
                                       .name = claim->name.text,
                                       .file = claim->file,
                                       .size = nbf_layout_size(&partial->layout)};
    uint8_t header[NBF_JOURNAL_HEADER_SIZE];
    nbf_journal_header(partial->transfer, &partial->layout, header);
    struct stat status;
    if (!nbf_write_at(claim->journal, header, sizeof header, 0) ||
        fstat(claim->journal, &status) < 0)
        return nbf_folder_failed(folder, problem);
    partial->records = ((uint64_t)status.st_size - sizeof header) / NBF_RECORD_SIZE;
    partial->inherited = partial->records;
    return check_room(partial, problem);
}

/* Reads the packets of records that name consecutive slots at once. Returns how many it took. */
static size_t recall_run(const nbf_partial *partial, const uint8_t *records, size_t count,
                         nbf_batch *batch)
{
    const nbf_layout *layout = &partial->layout;
    size_t size = layout->packet_size, run = 0;
    nbf_placement *found = batch->placements + batch->count;
    while (run < count &&
           nbf_record_read(&found[run].place, layout, records + run * NBF_RECORD_SIZE) &&
           found[run].place.slot == found[0].place.slot + run)
        run++;
    int file = partial->claim.file;
    bool whole = run && nbf_read_at(file, batch->packets, run * size, found[0].place.slot * size);
    for (size_t i = 0; i < run; i++) {
        uint8_t *packet = batch->packets + i * size;
        if ((whole || nbf_read_at(file, packet, size, found[i].place.slot * size)) &&
            nbf_record_vouches(partial->transfer, layout, records + i * NBF_RECORD_SIZE, packet))
            batch->placements[batch->count++] = found[i];
    }
    return run ? run : 1;
}

void nbf_partial_recall(nbf_partial *partial, nbf_batch *batch)
{
    uint64_t end = nbf_least(partial->inherited, partial->recalled + batch->capacity);
    while (partial->recalled < end) {
        uint8_t records[RECORDS_AT_ONCE * NBF_RECORD_SIZE];
        size_t count = (size_t)nbf_least(RECORDS_AT_ONCE, end - partial->recalled);
        bool readable = nbf_read_at(partial->claim.journal, records, count * NBF_RECORD_SIZE,
                                    record_offset(partial->recalled));
        for (size_t i = 0; readable && i < count;)
            i += recall_run(partial, records + i * NBF_RECORD_SIZE, count - i, batch);
        partial->recalled += count;
    }
}

bool nbf_partial_write(nbf_partial *partial, nbf_batch *batch, nbf_problem *problem)
{
    journal_page page = {.partial = partial};
    bool good = nbf_batch_write(batch, partial->claim.file);
    for (size_t i = 0; good && i < batch->count; i++)
        good = note(&page, &batch->placements[i].place, batch->placements[i].packet);
    batch->count = 0;
    return (good && flush_page(&page)) || nbf_folder_failed(partial->claim.folder, problem);
}

/* The gaps between the held packets, one by one unless they are many. */
static bool write_rebuilt(const nbf_partial *partial, const nbf_holding *holding,
                          const uint8_t *block)
{
    uint32_t k = partial->layout.source_packets, first = 0;
    uint32_t skipped = k - holding->source_count <= k / 6 ? holding->source_count : 0;
    size_t size = partial->layout.packet_size;
    for (uint32_t i = 0; i <= skipped; i++) {
        uint32_t end = i < skipped ? holding->ids[i] : k;
        uint64_t slot = nbf_ledger_source_slot(&partial->layout, holding->block, first);
        if (end > first && !nbf_write_at(partial->claim.file, block + first * size,
                                         (end - first) * size, slot * size))
            return false;
        first = end + 1;
    }
    return true;
}

static bool note_rebuilt(nbf_partial *partial, const nbf_holding *holding, const uint8_t *block)
{
    const nbf_layout *layout = &partial->layout;
    journal_page page = {.partial = partial};
    for (uint32_t id = 0, held = 0; id < layout->source_packets; id++) {
        nbf_place place = {nbf_ledger_source_slot(layout, holding->block, id), holding->block, id};
        if (held < holding->source_count && holding->ids[held] == id)
            held++;
        else if (!note(&page, &place, block + (size_t)id * layout->packet_size))
            return false;
    }
    return flush_page(&page);
}

bool nbf_partial_solve(nbf_partial *partial, nbf_solver *solver, const nbf_holding *holding,
                       nbf_solution *solution, nbf_problem *problem)
{
    size_t packet_size = partial->layout.packet_size;
    size_t size = nbf_layout_block_size(&partial->layout);
    uint64_t offset = (uint64_t)holding->block * size;

    int result = nbf_solver_fit(solver, &partial->layout);
    if (result >= 0) {
        if (!nbf_assembly_read(&partial->assembly, solver->block, size, offset, problem) ||
            !nbf_assembly_read(&partial->assembly, solver->repair,
                               holding->repair_count * packet_size,
                               holding->repair_slot * packet_size, problem))
            return false;
        result = nbf_solver_run(solver, holding, solution);
    }
    if (result < 0)
        return nbf_problem_set(problem, "cannot decode: %s", nbfec_strerror(result));
    return solution->needs ||
           (write_rebuilt(partial, holding, solver->block) &&
            note_rebuilt(partial, holding, solver->block)) ||
           nbf_folder_failed(partial->claim.folder, problem);
}
