/* Prepares the text of a config for libconfig 1.5, which refuses [0, 0.5] and trailing commas,
 * wraps large integers, takes a file that ends within a string or comment for whole, cannot decode
 * what it includes, and says no more of a mistake than "syntax error". */
#ifndef VECMR_IO_CONFIG_SYNTAX_H
#define VECMR_IO_CONFIG_SYNTAX_H

#include "core/pool.h"

/* From line `from` of the prepared text on, the lines are those of `file` from `line` on. */
typedef struct text_origin {
    size_t from;
    const char *file; /* NULL for text from the command line */
    size_t line;
} text_origin;

/* Start it as {0}. */
typedef struct prepared_config {
    char *text; /* every array is a list, and every integer has 64 bits */
    size_t length, capacity;
    text_origin *origins;
    size_t origin_count, origin_capacity;
} prepared_config;

/* Checks the syntax of `text` and takes in what it includes. Messages start with `name`, if there
 * is one, and the line. */
vecmr_status config_prepare(pool *owner, const char *name, const char *text, prepared_config *out);

/* Where a line of the prepared text came from. */
text_origin prepared_origin(const prepared_config *p, size_t line);

/* `path` as seen from the folder of `file`, which may be NULL. "~/" is the home folder. */
vecmr_status path_beside(pool *owner, const char *file, const char *path, const char **out);

#endif
