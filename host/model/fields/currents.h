/* The fields of currents in thin wires. */
#ifndef VECMR_MODEL_FIELDS_CURRENTS_H
#define VECMR_MODEL_FIELDS_CURRENTS_H

#include "model/field.h"

typedef struct current_loop {
    dvec center, normal; /* a positive current makes a field along this unit vector */
    double radius, current;
} current_loop;

typedef struct wire_piece {
    dvec from, to;
    double current;
} wire_piece;

vecmr_status loop_field(pool *owner, current_loop loop, field **out);

/* `pieces` must live as long as the field. */
vecmr_status wires_field(pool *owner, size_t count, const wire_piece *pieces, field **out);

#endif
