#include "daemon/receiving/hook.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/support/report.h"

#define MAX_QUEUED (16 * NBF_MEBIBYTE)
#define BLANKS " \t\r\n"
enum {
    /* Half of what Linux always allows for the arguments and the environment. */
    MAX_PATHS_SIZE = 64 * 1024
};

struct nbf_hook_run {
    nbf_hook_run *next;
    uint64_t transfer;
    nbf_buffer paths, variables; /* strings, each ended by a zero byte */
};

static void start_first(nbf_hook *hook);

/* Reads quotes and backslashes as a shell does, and expands nothing. */
static bool take_word(nbf_buffer *words, const char **text, nbf_problem *problem)
{
    const char *at = *text;
    char quote = 0;
    for (; *at && (quote || !strchr(BLANKS, *at)); at++) {
        if (quote ? *at == quote : *at == '\'' || *at == '"') {
            quote ^= *at;
            continue;
        }
        if (!quote && strchr("|&;<>", *at))
            return nbf_problem_set(problem, "'%c' needs a shell: use sh -c '...' sh, or quote it",
                                   *at);
        if (*at == '\\' && at[1] && (!quote || (quote == '"' && strchr("\"\\$`", at[1]))))
            at++;
        if (!nbf_buffer_add(words, at, 1, problem))
            return false;
    }
    *text = at;
    return quote ? nbf_problem_set(problem, "the quote %c is not closed", quote)
                 : nbf_buffer_add(words, "", 1, problem);
}

static bool executable(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

static bool program_exists(const char *program)
{
    if (strchr(program, '/'))
        return executable(program);
    const char *folders = getenv("PATH");
    for (const char *at = folders ? folders : "/bin:/usr/bin";; at++) {
        char path[PATH_MAX];
        int length = (int)strcspn(at, ":");
        snprintf(path, sizeof path, "%.*s%s%s", length, at, length ? "/" : "", program);
        if (executable(path))
            return true;
        at += length;
        if (!*at)
            return false;
    }
}

bool nbf_hook_open(nbf_hook *hook, nbf_loop *loop, const char *command, nbf_problem *problem)
{
    *hook = (nbf_hook){.loop = loop};
    while (*(command += strspn(command, BLANKS)))
        if (!take_word(&hook->command, &command, problem))
            return false;
    const char *program = hook->command.bytes;
    if (!program)
        return nbf_problem_set(problem, "the command is empty");
    return program_exists(program) ||
           nbf_problem_set(problem, "cannot find a program '%s' to run", program);
}

static size_t size_of(const nbf_hook_run *run)
{
    return sizeof *run + run->paths.capacity + run->variables.capacity;
}

static void free_run(nbf_hook_run *run)
{
    free(run->paths.bytes);
    free(run->variables.bytes);
    free(run);
}

static void drop_first(nbf_hook *hook)
{
    nbf_hook_run *run = hook->first;
    hook->first = run->next;
    hook->queued -= size_of(run);
    free_run(run);
}

static void report_failure(nbf_hook *hook, uint64_t transfer, const char *what, const char *detail)
{
    hook->failed = true;
    nbf_warn("--exec: %s, for transfer %s, %s%s", (char *)hook->command.bytes,
             nbf_transfer_text(transfer).text, what, detail);
}

static void on_closed(uv_handle_t *process)
{
    nbf_hook *hook = process->data;
    drop_first(hook);
    if (hook->first && !hook->loop->stopping)
        start_first(hook);
}

static void on_exited(uv_process_t *process, int64_t status, int signal_number)
{
    nbf_hook *hook = process->data;
    char number[24];
    snprintf(number, sizeof number, "%d", signal_number ? signal_number : (int)status);
    if (status || signal_number)
        report_failure(hook, hook->first->transfer,
                       signal_number ? "was killed by signal " : "exited with status ", number);
    nbf_event("exec", "{ss sI}", "transfer", nbf_transfer_text(hook->first->transfer).text,
              "status", NBF_COUNT(signal_number ? 128 + signal_number : status));
    uv_close((uv_handle_t *)process, on_closed);
}

static bool point_at(nbf_buffer *pointers, const nbf_buffer *strings, nbf_problem *problem)
{
    for (size_t at = 0; at < strings->size;) {
        char *string = (char *)strings->bytes + at;
        if (!nbf_buffer_add(pointers, &string, sizeof string, problem))
            return false;
        at += strlen(string) + 1;
    }
    return true;
}

static bool overridden(const char *variable, const nbf_buffer *own)
{
    const char *strings = own->bytes;
    for (size_t at = 0; at < own->size; at += strlen(strings + at) + 1)
        if (strncmp(variable, strings + at, strcspn(strings + at, "=") + 1) == 0)
            return true;
    return false;
}

static bool gather(const nbf_hook *hook, nbf_buffer *arguments, nbf_buffer *environment)
{
    const nbf_hook_run *run = hook->first;
    const char *end = NULL;
    nbf_problem problem;
    for (char **variable = environ; *variable; variable++)
        if (!overridden(*variable, &run->variables) &&
            !nbf_buffer_add(environment, variable, sizeof *variable, &problem))
            return false;
    return point_at(environment, &run->variables, &problem) &&
           nbf_buffer_add(environment, &end, sizeof end, &problem) &&
           point_at(arguments, &hook->command, &problem) &&
           point_at(arguments, &run->paths, &problem) &&
           nbf_buffer_add(arguments, &end, sizeof end, &problem);
}

static void start_first(nbf_hook *hook)
{
    nbf_buffer arguments = {0}, environment = {0};
    if (gather(hook, &arguments, &environment)) {
        /* Standard output is for our events alone. */
        uv_stdio_container_t to_log = {.flags = UV_INHERIT_FD, .data.fd = STDERR_FILENO};
        uv_stdio_container_t streams[] = {{.flags = UV_IGNORE}, to_log, to_log};
        uv_process_options_t options = {
            .exit_cb = on_exited,
            .file = hook->command.bytes,
            .args = arguments.bytes,
            .env = environment.bytes,
            .stdio_count = 3,
            .stdio = streams,
        };
        int error = uv_spawn(&hook->loop->uv, &hook->process, &options);
        hook->process.data = hook;
        if (error) {
            report_failure(hook, hook->first->transfer, "did not start: ", uv_strerror(error));
            uv_close((uv_handle_t *)&hook->process, on_closed);
        }
    } else {
        nbf_loop_fail(hook->loop, &(nbf_problem){"out of memory"});
    }
    free(arguments.bytes);
    free(environment.bytes);
}

static bool add_string(nbf_buffer *strings, const char *head, const char *tail,
                       nbf_problem *problem)
{
    return nbf_buffer_add(strings, head, strlen(head), problem) &&
           nbf_buffer_add(strings, tail, strlen(tail) + 1, problem);
}

/* With its folder in front, no name can pass for an option. */
static bool add_path(nbf_hook_run *run, const char *folder, const char *name, nbf_problem *problem)
{
    char head[PATH_MAX + 4];
    snprintf(head, sizeof head, "%s%s%s", folder[0] == '-' ? "./" : "", folder,
             folder[strlen(folder) - 1] == '/' ? "" : "/");
    return add_string(&run->paths, head, name, problem);
}

static bool add_variables(nbf_hook_run *run, const nbf_folder *folder, const nbf_footer *footer,
                          nbf_problem *problem)
{
    nbf_buffer *variables = &run->variables;
    char size[24];
    snprintf(size, sizeof size, "%" PRIu64, footer->contents_size);
    return add_string(variables, "NBFEC_TRANSFER=", nbf_transfer_text(run->transfer).text,
                      problem) &&
           add_string(variables, "NBFEC_FOLDER=", folder->path, problem) &&
           add_string(variables, "NBFEC_SIZE=", size, problem) &&
           add_string(variables, "NBFEC_SHA256=", nbf_digest_text(footer->digest).text, problem);
}

/* Takes the names at the top of the list, until none is left or the command line is full. */
static bool add_paths(nbf_hook_run *run, const char *folder, nbf_cursor *cursor, uint32_t *left,
                      nbf_problem *problem)
{
    for (size_t pointers = 0; *left && run->paths.size + pointers < MAX_PATHS_SIZE; --*left) {
        while (nbf_cursor_next(cursor) && strchr(cursor->entry.name, '/'))
            continue;
        if (!add_path(run, folder, cursor->entry.name, problem))
            return false;
        pointers += sizeof(char *);
    }
    return true;
}

static bool enqueue(nbf_hook *hook, nbf_hook_run *run, nbf_problem *problem)
{
    if (hook->queued + size_of(run) > MAX_QUEUED)
        return nbf_problem_set(problem, "too many runs are waiting");
    hook->queued += size_of(run);
    *(hook->first ? &hook->last->next : &hook->first) = run;
    hook->last = run;
    if (hook->first == run && !hook->loop->stopping)
        start_first(hook);
    return true;
}

void nbf_hook_add(nbf_hook *hook, const nbf_folder *folder, uint64_t transfer,
                  const nbf_delivery *delivery)
{
    if (!hook->command.bytes)
        return;
    nbf_cursor cursor = {.bytes = delivery->list, .size = delivery->footer.list_size};
    uint32_t left = delivery->list ? delivery->census.roots : 0;
    nbf_problem problem = {"out of memory"};
    do {
        nbf_hook_run *run = calloc(1, sizeof *run);
        if (run)
            run->transfer = transfer;
        if (!run || !add_variables(run, folder, &delivery->footer, &problem) ||
            !(delivery->list ? add_paths(run, folder->path, &cursor, &left, &problem)
                             : add_path(run, folder->path, delivery->name, &problem)) ||
            !enqueue(hook, run, &problem)) {
            report_failure(hook, transfer, "was skipped: ", problem.text);
            if (run)
                free_run(run);
            return;
        }
    } while (left);
}

bool nbf_hook_busy(const nbf_hook *hook)
{
    return hook->first != NULL;
}

bool nbf_hook_conclude(nbf_hook *hook)
{
    for (; hook->first; drop_first(hook))
        report_failure(hook, hook->first->transfer, "had not finished when recv stopped", "");
    return !hook->failed;
}

void nbf_hook_close(nbf_hook *hook)
{
    free(hook->command.bytes);
}
