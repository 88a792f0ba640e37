#include "daemon/support/report.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <uv.h>

#include "daemon/support/text.h"
#include "proto/numbers.h"

enum {
    LINE_SIZE = 8192,
    BAR_WIDTH = 20,
    USUAL_COLUMNS = 80
};
#define FIRST_LOG_GAP (500 * NBF_MILLISECOND)
#define LONGEST_LOG_GAP (60 * NBF_SECOND)
#define LOST_EVENT "{\"event\":\"warning\",\"message\":\"out of memory: a %s event is lost\"}\n"

/* A process has one standard output and one standard error. */
static struct {
    const char *command;
    bool json;
    bool data; /* takes up standard output */
    bool bar_shown;
    uint64_t next_event, next_log, log_gap;
} output;

void nbf_report_as(const char *command)
{
    output.command = command;
}

void nbf_report_json(bool wanted)
{
    output.json = wanted;
}

void nbf_report_beside_data(void)
{
    output.data = true;
}

bool nbf_reports_json(void)
{
    return output.json;
}

static bool people_read_stderr(void)
{
    return !(output.json && output.data);
}

static void clear_bar(void)
{
    if (output.bar_shown)
        fputs("\r\033[K", stderr);
    output.bar_shown = false;
}

void nbf_say(const char *format, ...)
{
    char line[LINE_SIZE], printable[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    nbf_printable(printable, sizeof printable, line);
    clear_bar();
    if (people_read_stderr())
        fprintf(stderr, "nbfec%s%s: %s\n", output.command ? " " : "",
                output.command ? output.command : "", printable);
}

__attribute__((format(printf, 2, 0))) static void say_as(const char *event, const char *format,
                                                         va_list arguments)
{
    char line[LINE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    nbf_say("%s", line);
    nbf_event(event, "{so}", "message", nbf_json_text(line));
}

void nbf_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_as("warning", format, arguments);
    va_end(arguments);
}

int nbf_fail(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_as("error", format, arguments);
    va_end(arguments);
    return status;
}

void nbf_event(const char *name, const char *format, ...)
{
    /* Packed even when unwanted, since packing takes over the references of "o". */
    va_list arguments;
    va_start(arguments, format);
    json_t *fields = json_vpack_ex(NULL, 0, format, arguments);
    va_end(arguments);
    json_t *event = json_pack("{ss}", "event", name);
    if (output.json) {
        char *line = json_object_update(event, fields) == 0
                         ? json_dumps(event, JSON_COMPACT | JSON_REAL_PRECISION(9))
                         : NULL;
        FILE *stream = output.data ? stderr : stdout;
        clear_bar();
        if (line)
            fprintf(stream, "%s\n", line);
        else
            fprintf(stream, LOST_EVENT, name);
        fflush(stream);
        free(line);
    }
    json_decref(event);
    json_decref(fields);
}

json_t *nbf_json_text(const char *text)
{
    size_t room = 4 * strlen(text) + 5;
    char *printable = malloc(room);
    if (!printable)
        return NULL;
    nbf_printable(printable, room, text);
    json_t *string = json_string(printable);
    free(printable);
    return string;
}

int nbf_terminal_columns(int descriptor)
{
    struct winsize window;
    return ioctl(descriptor, TIOCGWINSZ, &window) == 0 ? window.ws_col : 0;
}

/* A share below 0 is unknown, and gets no bar. */
static void draw_bar(double share, const char *line)
{
    int columns = nbf_terminal_columns(STDERR_FILENO);
    if (columns <= BAR_WIDTH + 4)
        columns = USUAL_COLUMNS;
    output.bar_shown = true;
    /* The bar gives way to the figures, and needs a quarter of its width to say anything. */
    int spare = columns - (int)strlen(line) - 4, width = spare < BAR_WIDTH ? spare : BAR_WIDTH;
    if (share < 0 || width < BAR_WIDTH / 4) {
        fprintf(stderr, "\r%.*s\033[K", columns - 1, line);
        return;
    }
    char bar[BAR_WIDTH + 1] = {0};
    memset(bar, '.', (size_t)width);
    memset(bar, '#', (size_t)(share * width));
    fprintf(stderr, "\r[%s] %s\033[K", bar, line);
}

void nbf_report_progress(uint64_t done, uint64_t total, uint64_t elapsed, const char *detail,
                         json_t *fields)
{
    uint64_t now = uv_hrtime();
    double share = total ? fmin(1, (double)done / (double)total) : -1;
    double left = (double)elapsed * (double)(total - done) / (double)nbf_most(done, 1);
    char line[256];
    if (!total)
        snprintf(line, sizeof line, "%s  %s", nbf_time_text(elapsed).text, detail);
    else if (done < total)
        snprintf(line, sizeof line, "%3d%%  %s  %s left", (int)(100 * share), detail,
                 nbf_time_text((uint64_t)fmin(left, 1e18)).text);
    else
        snprintf(line, sizeof line, "100%%  %s  finishing", detail);

    if (isatty(STDERR_FILENO) && people_read_stderr()) {
        draw_bar(share, line);
    } else if (now >= output.next_log) {
        output.log_gap =
            nbf_least(LONGEST_LOG_GAP, nbf_most(FIRST_LOG_GAP, output.log_gap * 5 / 4));
        output.next_log = now + output.log_gap;
        nbf_say("%s", line);
    }
    if (now >= output.next_event) {
        output.next_event = now + NBF_SECOND;
        json_t *all = json_pack("{so* sf}", "done", total ? json_real(share) : NULL, "seconds",
                                (double)elapsed / 1e9);
        json_object_update(all, fields);
        nbf_event("progress", "o", all);
    }
    json_decref(fields);
}
