/* The nbfec command: finds the subcommand and runs it. */
#include <nbfec/nbfec.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "daemon/options/command.h"
#include "daemon/options/guess.h"
#include "daemon/support/report.h"

static const nbf_command *const commands[] = {
    &nbf_send_command,      &nbf_recv_command,
    &nbf_protect_command,   &nbf_restore_command,
    &nbf_link_command,      &nbf_keygen_command,
    &nbf_threshold_command, &nbf_optimize_command,
    &nbf_simulate_command,  NULL,
};

static void print_usage(FILE *stream)
{
    fputs("Usage: nbfec COMMAND [ARGUMENT...]\n"
          "Forward error correction for UDP.\n\n",
          stream);
    for (const nbf_command *const *command = commands; *command; command++)
        fprintf(stream, "  %-11s%s\n", (*command)->name, (*command)->summary);
    fputs("\nnbfec COMMAND --help describes a command, and nbfec --version this build.\n", stream);
}

static int print_version(void)
{
    nbfec_code *code;
    int result = nbfec_code_new(&code, 1, NULL);
    if (result < 0)
        return nbf_fail(NBF_EXIT_FAILED, "%s", nbfec_strerror(result));
    printf("nbfec %s, %s kernels\n", nbfec_version(), nbfec_code_kernels(code));
    nbfec_code_free(code);
    return NBF_EXIT_DONE;
}

static int run_command(const char *name, int count, char **words)
{
    nbf_guess guess = {.typed = name, .length = strlen(name)};
    for (const nbf_command *const *command = commands; *command; command++) {
        if (strcmp(name, (*command)->name) == 0)
            return nbf_command_main(*command, count, words);
        nbf_guess_consider(&guess, (*command)->name);
    }
    nbf_guess_consider(&guess, "--version");
    nbf_guess_consider(&guess, "--help");
    if (guess.best)
        return nbf_fail(NBF_EXIT_USAGE, "unknown command '%s'; did you mean %s?", name, guess.best);
    return nbf_fail(NBF_EXIT_USAGE, "%s '%s' (see nbfec --help)",
                    name[0] == '-' ? "the command comes before" : "unknown command", name);
}

int main(int count, char **words)
{
    /* Let the write fail instead, so that its cause is told and partial files are removed. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    if (count < 2) {
        print_usage(stderr);
        return NBF_EXIT_USAGE;
    }
    if (!strcmp(words[1], "--help") || !strcmp(words[1], "-h") || !strcmp(words[1], "help")) {
        if (count > 2)
            return run_command(words[2], 1, (char *[]){"--help"});
        print_usage(stdout);
        return NBF_EXIT_DONE;
    }
    if (strcmp(words[1], "--version") == 0)
        return print_version();
    return run_command(words[1], count - 2, words + 2);
}
