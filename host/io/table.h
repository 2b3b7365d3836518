/* Tables of numbers in text files, as programs, spreadsheets and people write them. */
#ifndef VECMR_IO_TABLE_H
#define VECMR_IO_TABLE_H

#include "core/pool.h"

typedef struct table_column {
    const char *name; /* without its unit; "" if the table has no header */
    const char *unit; /* what stood in [] or (); "" if nothing did */
} table_column;

typedef struct table {
    const char *path;
    size_t column_count, row_count;
    table_column *columns;
    double *values;  /* [row][column]; NaN for an empty cell or "nan" */
    size_t *lines;   /* the line of each row, for messages */
    bool has_header; /* whether the columns have names */
} table;

/* Finds the separator, the decimal mark and the header, and skips titles, comments and blank
 * lines. A row that is cut short or holds a stray word is an error. */
vecmr_status table_read(pool *owner, const char *path, table *out);

/* The first column of that name in any letter case, or -1. */
int table_find(const table *t, const char *name);

#endif
