/* What the library has to say besides errors. It prints nothing itself: a listener does. */
#ifndef VECMR_CORE_LOG_H
#define VECMR_CORE_LOG_H

#include "core/error.h"

typedef enum log_level {
    LOG_NOTE,    /* a choice that was made for the user */
    LOG_WARNING, /* an assumption about a file, or a reason to doubt the result */
} log_level;

/* Either function may be NULL. They are called by one thread at a time. */
typedef struct log_listener {
    void (*message)(void *context, log_level level, const char *text);
    void (*progress)(void *context, const char *task, double fraction);
    void *context;
} log_listener;

/* One listener serves the process. Returns the one before. */
log_listener log_listen(log_listener listener);

void log_message(log_level level, const char *format, ...) PRINTF_LIKE(2, 3);
#define NOTE(...) log_message(LOG_NOTE, __VA_ARGS__)
#define WARN(...) log_message(LOG_WARNING, __VA_ARGS__)

/* `fraction` goes from 0 to 1, and 1 ends the task. */
void log_progress(const char *task, double fraction);

/* Seconds on a clock that never goes back. */
double clock_seconds(void);

#endif
