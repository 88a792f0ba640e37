/* A subcommand is described by one table, which drives its parsing and its help. */
#ifndef NBF_DAEMON_OPTIONS_COMMAND_H
#define NBF_DAEMON_OPTIONS_COMMAND_H

#include "daemon/options/values.h"

/* The words of a repeated operand, borrowed. */
typedef struct {
    char *const *words;
    uint32_t count;
} nbf_words;

/* An option if its name begins with a dash, else a required operand. One operand's name may end
 * in "...": it needs no parser, and sets an nbf_words to all that the others leave. */
typedef struct {
    const char *name;
    const char *value_name;  /* NULL for an operand or a switch */
    nbf_value_parser *parse; /* NULL for a switch, which sets a bool */
    size_t offset;           /* of its value in the command's settings */
    const char *fallback;    /* parsed first, and shown in the help; may be NULL */
    const char *help;
} nbf_argument;

typedef struct {
    const char *name;
    const char *summary;
    const char *example;           /* what follows the command's name */
    const nbf_argument *arguments; /* ended by one without a name */
    size_t settings_size;
    int (*run)(const void *settings); /* returns the exit status */
} nbf_command;

/* Parses the words that follow the command's name, and runs it. Every command also takes
 * --json and --help. It may overwrite the pointers in words. Returns the exit status. */
int nbf_command_main(const nbf_command *command, int count, char **words);

extern const nbf_command nbf_send_command, nbf_recv_command, nbf_link_command;
extern const nbf_command nbf_protect_command, nbf_restore_command, nbf_keygen_command;
extern const nbf_command nbf_threshold_command, nbf_optimize_command, nbf_simulate_command;

#endif
