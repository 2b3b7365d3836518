/* The log listener: messages as lines, and progress as a bar or, in a job log, as plain lines. */
#include "cli/console.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/inline.h"
#include "core/words.h"

enum { BAR_WIDTH = 24, MOST_KEPT = 1000 };

/* Seconds between two reports of progress. In a log they grow with the time spent. */
static const double BAR_INTERVAL = 0.2;
static const double LEAST_LINE_INTERVAL = 5;
static const double MOST_LINE_INTERVAL = 600;

static struct {
    bool quiet, terminal;
    pool kept;
    const char *messages[LOG_WARNING + 1][MOST_KEPT];
    size_t message_counts[LOG_WARNING + 1];
    char task[WORD_CAPACITY]; /* "" between tasks */
    double first_time, first_fraction, next_report;
    bool bar_is_up;
} console;

static void clear_bar(void)
{
    if (console.bar_is_up)
        (void)fputs("\r\033[K", stderr);
    console.bar_is_up = false;
}

static void show_line(const char *prefix, const char *text)
{
    char line[ERROR_CAPACITY];
    (void)snprintf(line, sizeof line, "%s", text);
    text_make_printable(line);
    clear_bar();
    (void)fprintf(stderr, "%s%s\n", prefix, line);
}

static void on_message(void *context, log_level level, const char *text)
{
    (void)context;
    const char **kept = console.messages[level];
    size_t *count = &console.message_counts[level];
    for (size_t i = 0; i < *count; i++)
        if (strcmp(kept[i], text) == 0)
            return;
    if (*count < MOST_KEPT && pool_printf(&console.kept, &kept[*count], "%s", text) == VECMR_OK)
        ++*count;
    if (level == LOG_WARNING || !console.quiet)
        show_line(level == LOG_WARNING ? "warning: " : "note: ", text);
}

static void describe_time_left(double seconds, char text[WORD_CAPACITY])
{
    if (!isfinite(seconds))
        text[0] = '\0';
    else if (seconds < 100)
        (void)snprintf(text, WORD_CAPACITY, ", %.0f s left", ceil(seconds));
    else if (seconds < 6000)
        (void)snprintf(text, WORD_CAPACITY, ", %.0f min left", seconds / 60);
    else
        (void)snprintf(text, WORD_CAPACITY, ", %.1f h left", seconds / 3600);
}

static void report_progress(double fraction, double spent)
{
    char left[WORD_CAPACITY];
    describe_time_left(spent * (1 - fraction) / fmax(fraction - console.first_fraction, 0), left);
    double percent = floor(100 * fraction);
    if (!console.terminal) {
        (void)fprintf(stderr, "%s: %.0f %%%s\n", console.task, percent, left);
        return;
    }
    char bar[BAR_WIDTH + 1] = "";
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < fraction * BAR_WIDTH ? '#' : '.';
    (void)fprintf(stderr, "\r%s [%s] %.0f %%%s\033[K", console.task, bar, percent, left);
    console.bar_is_up = true;
}

static double report_interval(double spent)
{
    return console.terminal ? BAR_INTERVAL
                            : fmin(fmax(spent / 4, LEAST_LINE_INTERVAL), MOST_LINE_INTERVAL);
}

static void on_progress(void *context, const char *task, double fraction)
{
    (void)context;
    double now = clock_seconds();
    if (fraction >= 1) {
        clear_bar();
        console.task[0] = '\0';
    } else if (strncmp(console.task, task, sizeof console.task - 1) != 0) {
        (void)snprintf(console.task, sizeof console.task, "%s", task);
        console.first_time = now;
        console.first_fraction = fraction;
        console.next_report = now + report_interval(0);
    } else if (now >= console.next_report) {
        report_progress(fraction, now - console.first_time);
        console.next_report = now + report_interval(now - console.first_time);
    }
}

static void console_close(void *unused)
{
    (void)unused;
    clear_bar();
    log_listen((log_listener){0});
    pool_free(&console.kept);
}

vecmr_status console_open(pool *owner, bool quiet)
{
    const char *kind = getenv("TERM");
    console.terminal = isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
    console.quiet = quiet;
    log_listen((log_listener){.message = on_message, .progress = quiet ? NULL : on_progress});
    return pool_defer(owner, console_close, &console);
}

size_t console_messages(log_level level, const char *const **texts)
{
    *texts = console.messages[level];
    return console.message_counts[level];
}

void console_say(const char *format, ...)
{
    char text[ERROR_CAPACITY] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!console.quiet)
        show_line("", text);
}

void console_fail(void)
{
    show_line("vecmr: ", error_message());
}
