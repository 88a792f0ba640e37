/* nbfec recv: its options, and what they come to. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/options/command.h"
#include "daemon/options/keyring.h"
#include "daemon/receiving/messages.h"
#include "daemon/receiving/service.h"
#include "daemon/support/buffer.h"
#include "daemon/support/disk.h"
#include "daemon/support/report.h"

#define DEFAULT_MAX_SIZE (NBF_MEBIBYTE * 1024 * 256)
#define LEAST_MEMORY (NBF_RECV_BASE_MEMORY + 2 * NBF_MEBIBYTE)

typedef struct {
    nbf_service_options service;
    const char *output, *key;
    bool any_links;
} recv_settings;

static bool parse_memory(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_size(text, value, problem) &&
           (*(uint64_t *)value >= LEAST_MEMORY ||
            nbf_problem_set(problem, "'%s' is too little: the least is %uM", text,
                            (unsigned)(LEAST_MEMORY / NBF_MEBIBYTE)));
}

static bool parse_max_size(const char *text, void *value, nbf_problem *problem)
{
    return nbf_parse_size(text, value, problem) &&
           (*(uint64_t *)value || nbf_problem_set(problem, "'%s' would refuse everything", text));
}

static int run(const void *context)
{
    const recv_settings *settings = context;
    nbf_service_options options = settings->service;
    options.to_output = strcmp(settings->output, "-") == 0;
    if (options.to_output)
        nbf_report_beside_data();
    if (options.to_output && options.keep)
        return nbf_fail(NBF_EXIT_USAGE, "--keep needs a folder: -o - takes one transfer");
    if (options.to_output && options.command)
        return nbf_fail(NBF_EXIT_USAGE, "--exec needs a folder: with -o -, pipe into the command");
    uint64_t given = options.max_size;
    options.max_size = given ? given : DEFAULT_MAX_SIZE;
    options.max_pipe_size = options.to_output ? given : options.max_size;
    nbf_return_freed_buffers();

    /* A pipe to standard output needs no folder, so there the problem can wait for a file. */
    nbf_problem problem;
    if (!nbf_folder_open(&options.folder,
                         options.to_output ? nbf_temporary_folder() : settings->output, &problem)) {
        if (!options.to_output)
            return nbf_fail(NBF_EXIT_FAILED, "%s", problem.text);
        options.folder.descriptor = -1;
    }
    options.folder.any_links = settings->any_links;
    bool ready = nbf_keyring_cipher(&options.cipher, settings->key);
    options.folder.cipher = options.cipher;
    int status = ready ? nbf_service_run(&options) : NBF_EXIT_FAILED;
    nbf_cipher_free(options.cipher);
    if (options.folder.descriptor >= 0)
        close(options.folder.descriptor);
    return status;
}

#define AT(field) offsetof(recv_settings, service.field)

static const nbf_argument arguments[] = {
    {"ADDRESS", NULL, nbf_parse_listening_address, AT(address), NULL,
     "where to listen: HOST:PORT or [IPV6]:PORT"},
    {"-o", "DIR", nbf_parse_text, offsetof(recv_settings, output), ".",
     "the folder to put files in, or - for standard output"},
    {"--keep", NULL, NULL, AT(keep), NULL, "receive transfer after transfer, until interrupted"},
    {"--exec", "COMMAND", nbf_parse_text, AT(command), NULL,
     "run this on the paths of each delivery, without a shell"},
    {"--any-links", NULL, NULL, offsetof(recv_settings, any_links), NULL,
     "also make links that may lead out of the folder"},
    {"--timeout", "TIME", nbf_parse_time, AT(timeout), NULL,
     "give up after this long without progress"},
    {"--memory", "SIZE", parse_memory, AT(memory), "256M", "the most memory to use"},
    {"--max-size", "SIZE", parse_max_size, AT(max_size), NULL,
     "refuse a larger transfer (default: 256G on disk)"},
    NBF_KEY_ARGUMENT(offsetof(recv_settings, key)),
    NBF_INTERFACE_ARGUMENT(AT(socket)),
    NBF_SOURCE_ARGUMENT(AT(socket)),
    {0},
};

const nbf_command nbf_recv_command = {
    .name = "recv",
    .summary = "Receive files or a pipe, and verify them before they are handed over",
    .example = "-o downloads --timeout 30s 0.0.0.0:9000",
    .arguments = arguments,
    .settings_size = sizeof(recv_settings),
    .run = run,
};
