#include "daemon/relaying/recorder.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/support/report.h"

static void check(nbf_recorder *recorder, bool succeeded)
{
    if (!succeeded && !recorder->error)
        recorder->error = errno;
}

static bool explain(const nbf_recorder *recorder, nbf_problem *problem)
{
    return !recorder->error ||
           nbf_problem_set(problem, "cannot write %s: %s", nbf_path_text(recorder->path).text,
                           strerror(recorder->error));
}

bool nbf_recorder_open(nbf_recorder *recorder, const char *path, nbf_problem *problem)
{
    if (!path)
        return true;
    *recorder = (nbf_recorder){.path = path, .file = fopen(path, "ae")};
    check(recorder, recorder->file != NULL);
    return explain(recorder, problem);
}

static bool is_regular(const nbf_recorder *recorder, struct stat *status)
{
    return recorder->file && fstat(fileno(recorder->file), status) == 0 && S_ISREG(status->st_mode);
}

bool nbf_recorder_writes_to(const nbf_recorder *recorder, const char *path)
{
    struct stat own, other;
    return path && is_regular(recorder, &own) &&
           (strcmp(path, "-") ? stat(path, &other) : fstat(STDIN_FILENO, &other)) == 0 &&
           own.st_dev == other.st_dev && own.st_ino == other.st_ino;
}

static void put(nbf_recorder *recorder, const char *line, size_t length)
{
    check(recorder, fwrite(line, 1, length, recorder->file) == length);
    if (recorder->size <= NBF_TRACE_MAX_BYTES && recorder->size + length > NBF_TRACE_MAX_BYTES)
        nbf_warn("%s is passing 256 MiB, the most that --trace reads",
                 nbf_path_text(recorder->path).text);
    recorder->size += length;
}

void nbf_recorder_begin(nbf_recorder *recorder)
{
    if (is_regular(recorder, &(struct stat){0}))
        check(recorder, ftruncate(fileno(recorder->file), 0) == 0);
    if (recorder->file)
        put(recorder, NBF_FATES_HEADER, strlen(NBF_FATES_HEADER));
}

void nbf_recorder_add(nbf_recorder *recorder, uint64_t time, size_t size, const nbf_fate *fate)
{
    char row[NBF_FATES_ROW_SIZE];
    if (recorder->file)
        put(recorder, row, nbf_fates_row(row, ++recorder->rows, time, size, fate));
}

bool nbf_recorder_flush(nbf_recorder *recorder, nbf_problem *problem)
{
    check(recorder, !recorder->file || fflush(recorder->file) == 0);
    return explain(recorder, problem);
}

bool nbf_recorder_close(nbf_recorder *recorder, nbf_problem *problem)
{
    check(recorder, !recorder->file || fclose(recorder->file) == 0);
    recorder->file = NULL;
    return explain(recorder, problem);
}
