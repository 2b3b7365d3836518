/* The thread-local error message. */
#include "core/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[ERROR_CAPACITY];

void error_record(const char *format, ...)
{
    char text[ERROR_CAPACITY] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(message, text, sizeof message);
}

vecmr_status error_context(vecmr_status status, const char *format, ...)
{
    if (status == VECMR_OK)
        return status;
    char context[ERROR_CAPACITY] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    return FAIL(status, "%s: %s", context, message);
}

const char *error_message(void)
{
    return message;
}

void shared_error_offer(shared_error *shared, vecmr_status status)
{
    if (status == VECMR_OK)
        return;
#pragma omp critical(shared_error)
    if (shared->status == VECMR_OK) {
        shared->status = status;
        memcpy(shared->message, message, sizeof message);
    }
}

vecmr_status shared_error_take(const shared_error *shared)
{
    return shared->status == VECMR_OK ? VECMR_OK : FAIL(shared->status, "%s", shared->message);
}
