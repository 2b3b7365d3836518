/* Lists of spins, and tissues by label, from text tables. */
#ifndef VECMR_IO_PHANTOMS_TABLES_H
#define VECMR_IO_PHANTOMS_TABLES_H

#include "model/phantoms/spin_list.h"

/* In SI. Where one is 0 the table's header says, or else it is 1. */
typedef struct table_units {
    double length, time;
} table_units;

vecmr_status spin_table_read(pool *owner, const char *path, table_units units, listed_spins *out);

typedef struct named_tissue {
    const char *name; /* "" if it has none */
    double label;     /* NaN if it has none */
    tissue tissue;
} named_tissue;

typedef struct tissue_table {
    size_t count;
    named_tissue *rows;
} tissue_table;

vecmr_status tissue_table_read(pool *owner, const char *path, table_units units, tissue_table *out);

#endif
