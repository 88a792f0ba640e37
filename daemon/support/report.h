/* All that a command tells: messages and progress for people on standard error, and events for
 * programs on standard output. The loop's thread only. */
#ifndef NBF_DAEMON_SUPPORT_REPORT_H
#define NBF_DAEMON_SUPPORT_REPORT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

enum nbf_exit {
    NBF_EXIT_DONE,
    NBF_EXIT_FAILED,
    NBF_EXIT_USAGE,
    NBF_EXIT_INCOMPLETE
};

/* Names the command in front of every message. The name is borrowed for good. */
void nbf_report_as(const char *command);
void nbf_report_json(bool wanted);
bool nbf_reports_json(void);

/* Data takes up standard output. Events, if wanted, then go to standard error, and nothing else
 * does. */
void nbf_report_beside_data(void);

/* One line. Whatever the arguments hold is made printable. */
void nbf_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Says the line and sends it as a "warning" event. */
void nbf_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Says the line and sends it as an "error" event. Returns status. */
int nbf_fail(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A JSON line, if they are wanted. format and the arguments are those of json_pack, for an
 * object. Its "I" takes a json_int_t: use NBF_COUNT. */
void nbf_event(const char *name, const char *format, ...);
#define NBF_COUNT(value) ((json_int_t)(value))

/* A JSON string of any bytes, made printable, for json_pack's "o". */
json_t *nbf_json_text(const char *text);

/* 0 if it is no terminal. */
int nbf_terminal_columns(int descriptor);

/* Call at every tick. Shows a bar on a terminal, and ever rarer lines in a log. done is out of
 * total, which is 0 if no end is known, and detail is for people. Each second it sends a
 * "progress" event, which includes fields: NULL, or an object that this takes over. */
void nbf_report_progress(uint64_t done, uint64_t total, uint64_t elapsed, const char *detail,
                         json_t *fields);

#endif
