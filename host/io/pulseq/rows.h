/* From the lines of a Pulseq file to the rows of its tables. */
#ifndef VECMR_IO_PULSEQ_ROWS_H
#define VECMR_IO_PULSEQ_ROWS_H

#include "io/pulseq/file.h"

/* The words of a line, which is cut up in place. */
typedef struct word_line {
    size_t number;
    size_t count, capacity;
    char **words;
} word_line;

/* Word `index` as a finite number; `what` names it in a message. */
vecmr_status pulseq_real(pulseq_file *file, const word_line *line, size_t index, const char *what,
                         double *value);
vecmr_status pulseq_integer(pulseq_file *file, const word_line *line, size_t index,
                            const char *what, int least, int *value);

/* A section, or an extension, that has a row a line. */
typedef struct row_layout {
    const char *name; /* "[RF]", or "LABELSET" */
    table_kind table;
    const struct column *columns; /* NULL for the RF shims, whose rows differ in length */
} row_layout;

/* By its name in any letter case, or NULL. */
const row_layout *pulseq_layout(const char *name);

vecmr_status pulseq_read_row(pulseq_file *file, const row_layout *layout, const word_line *line);

/* The shape whose lines are being read. Start it as {0}. */
typedef struct shape_reader {
    row_head head; /* its id is 0 between shapes */
    int declared;  /* num_samples */
    double *stored;
    size_t count, capacity;
    size_t total; /* the samples of all shapes so far */
} shape_reader;

vecmr_status pulseq_read_shape_line(pulseq_file *file, shape_reader *reader, const word_line *line);
/* Decodes the open shape, if any, into the file's table. */
vecmr_status pulseq_close_shape(pulseq_file *file, shape_reader *reader);

#endif
