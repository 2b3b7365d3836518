/* Hands notes, warnings and progress to the listener. */
#include "core/log.h"

#include <omp.h>
#include <stdarg.h>
#include <stdio.h>

static log_listener current;

log_listener log_listen(log_listener listener)
{
    log_listener before = current;
    current = listener;
    return before;
}

void log_message(log_level level, const char *format, ...)
{
    if (!current.message)
        return;
    char text[ERROR_CAPACITY] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
#pragma omp critical(log)
    current.message(current.context, level, text);
}

void log_progress(const char *task, double fraction)
{
    if (!current.progress)
        return;
#pragma omp critical(log)
    current.progress(current.context, task, fraction);
}

double clock_seconds(void)
{
    return omp_get_wtime();
}
