#include "daemon/options/command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/options/guess.h"
#include "daemon/support/report.h"

enum {
    INDENT = 24
};

typedef struct {
    const nbf_command *command;
    char *settings;
    char **next, **end;
    nbf_problem problem;
} parser;

static bool is_option(const char *word)
{
    return word[0] == '-' && word[1];
}

/* The columns that a terminal has for a row's text. A pipe gets each row on one line. */
static size_t text_columns(void)
{
    int columns = nbf_terminal_columns(STDOUT_FILENO);
    return columns >= 2 * INDENT ? (size_t)(columns - INDENT) : SIZE_MAX;
}

static void print_row(const char *name, const char *value_name, const char *help,
                      const char *fallback)
{
    char text[256];
    snprintf(text, sizeof text, fallback ? "%s (default: %s)" : "%s", help, fallback);
    size_t columns = text_columns();
    int width = printf("  %s%s%s", name, value_name ? " " : "", value_name ? value_name : "");
    if (width > INDENT - 2 && columns != SIZE_MAX)
        printf("\n%*s", INDENT, "");
    else
        printf("%*s", width > INDENT - 2 ? 2 : INDENT - width, "");
    const char *rest = text, *space;
    while (strlen(rest) > columns && (space = memrchr(rest, ' ', columns + 1)) != NULL) {
        printf("%.*s\n%*s", (int)(space - rest), rest, INDENT, "");
        rest = space + 1;
    }
    puts(rest);
}

static void print_help(const nbf_command *command)
{
    printf("Usage: nbfec %s [OPTION...]", command->name);
    for (const nbf_argument *argument = command->arguments; argument->name; argument++)
        if (!is_option(argument->name))
            printf(" %s", argument->name);
    printf("\n%s.\n\n", command->summary);
    for (const nbf_argument *argument = command->arguments; argument->name; argument++)
        print_row(argument->name, argument->value_name, argument->help, argument->fallback);
    print_row("--json", NULL, "print JSON Lines on standard output", NULL);
    printf("\nExample:\n  nbfec %s %s\n", command->name, command->example);
}

static bool assign(parser *state, const nbf_argument *argument, const char *text)
{
    nbf_problem problem;
    return argument->parse(text, state->settings + argument->offset, &problem) ||
           nbf_problem_set(&state->problem, "%s: %s", argument->name, problem.text);
}

static bool refuse_option(parser *state, const char *word, size_t length)
{
    nbf_guess guess = {.typed = word, .length = length};
    for (const nbf_argument *option = state->command->arguments; option->name; option++)
        if (is_option(option->name))
            nbf_guess_consider(&guess, option->name);
    nbf_guess_consider(&guess, "--json");
    nbf_guess_consider(&guess, "--help");
    if (!guess.best)
        return nbf_problem_set(&state->problem, "unknown option '%s'", word);
    return nbf_problem_set(&state->problem, "unknown option '%s'; did you mean %s?", word,
                           guess.best);
}

static bool take_option(parser *state, const char *word)
{
    size_t length = strcspn(word, "=");
    const nbf_argument *option = state->command->arguments;
    while (option->name && (strncmp(option->name, word, length) != 0 || option->name[length]))
        option++;
    if (strncmp(word, "--json=", length + 1) == 0)
        return nbf_problem_set(&state->problem, "--json takes no value");
    if (!option->name)
        return refuse_option(state, word, length);
    if (!option->parse) {
        *(bool *)(state->settings + option->offset) = true;
        return !word[length] || nbf_problem_set(&state->problem, "%s takes no value", option->name);
    }
    if (word[length])
        return assign(state, option, word + length + 1);
    if (state->next == state->end)
        return nbf_problem_set(&state->problem, "%s needs a %s", word, option->value_name);
    return assign(state, option, *state->next++);
}

static const nbf_argument *first_operand(const nbf_argument *argument)
{
    while (argument->name && is_option(argument->name))
        argument++;
    return argument;
}

static bool take_operands(parser *state, char **words, size_t count)
{
    const nbf_argument *first = first_operand(state->command->arguments);
    size_t wanted = 0, taken = 0;
    for (const nbf_argument *operand = first; operand->name; operand = first_operand(operand + 1))
        wanted++;
    for (const nbf_argument *operand = first; operand->name; operand = first_operand(operand + 1)) {
        /* Which of two is missing cannot be told. */
        if (taken == count && wanted == 2)
            return nbf_problem_set(&state->problem, "it needs %s and %s", first->name,
                                   first_operand(first + 1)->name);
        if (taken == count)
            return nbf_problem_set(&state->problem, "%s is missing", operand->name);
        if (strstr(operand->name, "...")) {
            size_t share = count > wanted ? count - wanted + 1 : 1;
            *(nbf_words *)(state->settings + operand->offset) =
                (nbf_words){words + taken, (uint32_t)share};
            taken += share;
        } else if (!assign(state, operand, words[taken++])) {
            return false;
        }
    }
    return taken == count ||
           nbf_problem_set(&state->problem, "'%s' is one argument too many", words[taken]);
}

static bool parse_words(parser *state)
{
    for (const nbf_argument *argument = state->command->arguments; argument->name; argument++)
        if (argument->fallback && !assign(state, argument, argument->fallback))
            return false;
    /* Operands are gathered at the front, over words that have been read. */
    char **operands = state->next;
    size_t count = 0;
    bool options_ended = false;
    while (state->next < state->end) {
        char *word = *state->next++;
        if (options_ended || !is_option(word))
            operands[count++] = word;
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else if (strcmp(word, "--json") != 0 && !take_option(state, word))
            return false;
    }
    return take_operands(state, operands, count);
}

/* These switches hold wherever they stand, even behind a mistake. */
static bool has_switch(int count, char **words, const char *name)
{
    for (int i = 0; i < count && strcmp(words[i], "--") != 0; i++)
        if (strcmp(words[i], name) == 0)
            return true;
    return false;
}

int nbf_command_main(const nbf_command *command, int count, char **words)
{
    if (has_switch(count, words, "--help") || has_switch(count, words, "-h")) {
        print_help(command);
        return NBF_EXIT_DONE;
    }
    nbf_report_as(command->name);
    nbf_report_json(has_switch(count, words, "--json"));
    parser state = {
        .command = command,
        .settings = calloc(1, command->settings_size),
        .next = words,
        .end = words + count,
    };
    if (!state.settings)
        return nbf_fail(NBF_EXIT_FAILED, "out of memory");
    int status = parse_words(&state) ? command->run(state.settings)
                                     : nbf_fail(NBF_EXIT_USAGE, "%s (see nbfec %s --help)",
                                                state.problem.text, command->name);
    free(state.settings);
    return status;
}
