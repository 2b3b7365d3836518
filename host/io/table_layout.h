/* How a table is laid out: its separator, its header, and where its rows begin. */
#ifndef VECMR_IO_TABLE_LAYOUT_H
#define VECMR_IO_TABLE_LAYOUT_H

#include "io/cells.h"
#include "io/table.h"

/* A line that is not blank. */
typedef struct table_line {
    const char *text; /* from its first character that is not a blank */
    size_t number, indent;
    bool is_comment;
} table_line;

/* What the cells of a line are. */
typedef struct line_shape {
    size_t cells, numbers, words;
    size_t filled; /* the cells up to the last that is not empty */
} line_shape;

line_shape line_shape_of(const char *text, char separator);

/* Sets the columns and the header of `t`. Rows begin with lines[*first]. */
vecmr_status table_find_layout(pool *owner, size_t count, const table_line *lines, table *t,
                               char *separator, size_t *first);

#endif
