/* Wire paths as coil design tools write them: x, y and z of one point after another. */
#ifndef VECMR_IO_SOURCES_WIRES_H
#define VECMR_IO_SOURCES_WIRES_H

#include "io/sources/columns.h"
#include "model/fields/currents.h"

/* Set `close`, and start the rest as 0. */
typedef struct wire_list {
    bool close; /* join each wire's last point to its first */
    size_t count, capacity;
    wire_piece *pieces;
    bool has_assumed_unit;
    double widest_gap; /* between the ends of a wire that is left open, in metres */
} wire_list;

/* Adds the wires of one file. A row of NaN, or a new value in the column `wire`, starts another
 * wire. A column `current` multiplies `current` from its row's point to the next. */
vecmr_status wires_read(pool *owner, const char *path, const source_options *options,
                        double current, wire_list *list);

#endif
