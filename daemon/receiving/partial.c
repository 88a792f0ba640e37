#include "daemon/receiving/partial.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "daemon/disk.h"

void nbf_partial_init(nbf_partial *partial, const nbf_folder *folder, uint64_t transfer,
                      const nbf_layout *layout)
{
    *partial = (nbf_partial){.folder = folder, .layout = *layout, .file = -1};
    snprintf(partial->name, sizeof partial->name, NBF_HIDDEN_PREFIX "%.16s-%ld.part",
             nbf_transfer_text(transfer).text, (long)getpid());
}

void nbf_partial_close(nbf_partial *partial)
{
    nbf_solver_close(&partial->solver);
    if (partial->file < 0)
        return;
    unlinkat(partial->folder->descriptor, partial->name, 0);
    close(partial->file);
}

bool nbf_partial_write(nbf_partial *partial, nbf_batch *batch, nbf_problem *problem)
{
    if (partial->file < 0)
        partial->file = openat(partial->folder->descriptor, partial->name,
                               O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return (partial->file >= 0 && nbf_batch_write(batch, partial->file)) ||
           nbf_folder_failed(partial->folder, problem);
}

static bool read_back(const nbf_partial *partial, void *bytes, size_t size, uint64_t offset,
                      nbf_problem *problem)
{
    return nbf_read_at(partial->file, bytes, size, offset) ||
           nbf_problem_set(problem, "cannot read %s/%s: %s", partial->folder->path, partial->name,
                           strerror(errno));
}

bool nbf_partial_solve(nbf_partial *partial, const nbf_holding *holding, nbf_solution *solution,
                       nbf_problem *problem)
{
    nbf_solver *solver = &partial->solver;
    size_t packet_size = partial->layout.packet_size;
    size_t size = nbf_layout_block_size(&partial->layout);
    uint64_t offset = (uint64_t)holding->block * size;

    int result = solver->decoder ? 0 : nbf_solver_open(solver, &partial->layout);
    if (result >= 0) {
        if (!read_back(partial, solver->block, size, offset, problem) ||
            !read_back(partial, solver->repair, holding->repair_count * packet_size,
                       holding->repair_slot * packet_size, problem))
            return false;
        result = nbf_solver_run(solver, holding, solution);
    }
    if (result < 0)
        return nbf_problem_set(problem, "cannot decode: %s", nbfec_strerror(result));
    return solution->needs || nbf_write_at(partial->file, solver->block, size, offset) ||
           nbf_folder_failed(partial->folder, problem);
}

bool nbf_partial_publish(nbf_partial *partial, nbf_delivery *delivery, nbf_problem *problem)
{
    nbf_assembly assembly = {.folder = partial->folder,
                             .name = partial->name,
                             .file = partial->file,
                             .size = nbf_layout_size(&partial->layout)};
    bool good = nbf_assembly_read_list(&assembly, delivery, problem) &&
                nbf_assembly_verify(&assembly, &delivery->footer, problem) &&
                nbf_publish(&assembly, delivery, problem);
    if (good) {
        close(partial->file);
        partial->file = -1;
    }
    return good;
}
