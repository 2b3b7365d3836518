/* Failures: a status travels up the stack while its message waits in thread-local storage.
 * A message says where, what, and what to do. */
#ifndef VECMR_CORE_ERROR_H
#define VECMR_CORE_ERROR_H

#include "vecmr/status.h"

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

enum { ERROR_CAPACITY = 2048 };

/* Replaces this thread's message. The old message may be one of the arguments. */
void error_record(const char *format, ...) PRINTF_LIKE(1, 2);
/* Puts "<text>: " before this thread's message if `status` is a failure, and returns `status`. */
vecmr_status error_context(vecmr_status status, const char *format, ...) PRINTF_LIKE(2, 3);
const char *error_message(void);

#define FAIL(status, ...) (error_record(__VA_ARGS__), (status))
#define BAD_INPUT(...) FAIL(VECMR_BAD_INPUT, __VA_ARGS__)

/* Returns from the calling function if `call` fails. */
#define TRY(call)                     \
    do {                              \
        vecmr_status tried_ = (call); \
        if (tried_ != VECMR_OK)       \
            return tried_;            \
    } while (0)

/* Carries the first failure out of a parallel region. Start it as {0}. */
typedef struct shared_error {
    vecmr_status status;
    char message[ERROR_CAPACITY];
} shared_error;

void shared_error_offer(shared_error *shared, vecmr_status status);
/* After the region: makes the failure, if any, this thread's own. */
vecmr_status shared_error_take(const shared_error *shared);

#endif
