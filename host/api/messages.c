/* The version, the error message and the caller's callbacks. */
#include "core/log.h"
#include "vecmr/vecmr.h"

static vecmr_log_callback *log_callback;
static vecmr_progress_callback *progress_callback;
static void *log_context, *progress_context;

const char *vecmr_version(void)
{
    return VECMR_VERSION_TEXT;
}

const char *vecmr_error_message(void)
{
    return error_message();
}

static void pass_message(void *unused, log_level level, const char *text)
{
    (void)unused;
    log_callback(log_context, level == LOG_WARNING ? VECMR_LOG_WARNING : VECMR_LOG_NOTE, text);
}

static void pass_progress(void *unused, const char *task, double fraction)
{
    (void)unused;
    progress_callback(progress_context, task, fraction);
}

static void listen_for_callbacks(void)
{
    log_listen((log_listener){.message = log_callback ? pass_message : NULL,
                              .progress = progress_callback ? pass_progress : NULL});
}

void vecmr_log_listen(vecmr_log_callback *callback, void *context)
{
    log_callback = callback;
    log_context = context;
    listen_for_callbacks();
}

void vecmr_progress_listen(vecmr_progress_callback *callback, void *context)
{
    progress_callback = callback;
    progress_context = context;
    listen_for_callbacks();
}
