/* What each column of a map's table holds. */
#ifndef VECMR_IO_MAPS_COLUMNS_H
#define VECMR_IO_MAPS_COLUMNS_H

#include "io/maps/formats.h"

/* The first four kinds have a role for each of x, y and z. */
typedef enum column_role {
    ROLE_POSITION = 0,
    ROLE_MOVE = 3, /* from the row before */
    ROLE_REAL = 6,
    ROLE_IMAGINARY = 9,
    ROLE_MAGNITUDE = 12,
    ROLE_MAGNITUDE_IMAGINARY,
    ROLE_COUNT,
} column_role;

typedef struct map_column {
    bool is_present;
    size_t index;
    const char *unit;
} map_column;

/* From a word a column, such as "x y z - bx by bz". */
vecmr_status columns_from_layout(const map_reader *r, const table *t, const char *layout,
                                 map_column columns[ROLE_COUNT]);

vecmr_status columns_from_names(const map_reader *r, const table *t,
                                map_column columns[ROLE_COUNT]);

#endif
