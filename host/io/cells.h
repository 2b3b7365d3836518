/* The cells of one line of a table, and the numbers in them. */
#ifndef VECMR_IO_CELLS_H
#define VECMR_IO_CELLS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct cell {
    const char *text; /* without blanks or quotes around it; not NUL-terminated */
    size_t length;
} cell;

/* Besides ',', ';', '|' and '\t', which end one cell each. */
enum {
    SEPARATOR_BLANKS = ' ', /* any run of blanks and tabs */
    SEPARATOR_GAPS = 'g',   /* a run of two or more, so that a cell may hold single blanks */
};

typedef struct cell_reader {
    const char *rest; /* NULL after the last cell */
    char separator;
    bool is_header; /* brackets hold a name and its unit together */
} cell_reader;

bool cell_next(cell_reader *reader, cell *out);

typedef enum cell_kind { CELL_EMPTY, CELL_REAL, CELL_COMPLEX, CELL_TEXT } cell_kind;

typedef struct cell_value {
    cell_kind kind;
    double re, im; /* re is NaN unless the cell is a number */
    char mark;     /* the decimal mark that it uses: '.', ',' or 0 for none */
} cell_value;

/* Reads 1.5, 1,5, 1.5D+003, 1,234.5, nan, inf and 1.5-2i, whatever the locale. */
cell_value cell_parse(cell c);

#endif
