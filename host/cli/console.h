/* What the program says on standard error: notes, warnings, progress and the one error. */
#ifndef VECMR_CLI_CONSOLE_H
#define VECMR_CLI_CONSOLE_H

#include "core/log.h"
#include "core/pool.h"

/* Listens to the library until `owner` is freed. `quiet` leaves out notes and progress. */
vecmr_status console_open(pool *owner, bool quiet);

/* The different messages of one level so far, whether they were shown or not. */
size_t console_messages(log_level level, const char *const **texts);

/* A line on how the work went, unless the console is quiet. */
void console_say(const char *format, ...) PRINTF_LIKE(1, 2);

/* Shows this thread's error message. Works without console_open too. */
void console_fail(void);

#endif
