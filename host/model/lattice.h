/* Samples that lie on a rectangular lattice, which may be uneven, flat, turned or incomplete. */
#ifndef VECMR_MODEL_LATTICE_H
#define VECMR_MODEL_LATTICE_H

#include "model/samples.h"

typedef struct lattice_axis {
    size_t count, stride;
    double *nodes; /* ascending */
} lattice_axis;

typedef struct lattice {
    field_samples samples;
    bool is_turned;
    dvec frame[3]; /* the direction of each axis */
    lattice_axis axes[3];
    size_t count;
    dvec *re, *im; /* [node]; NaN where there is no value */
    size_t *rows;  /* [node]; 1 + the sample that stands there, or 0 */
} lattice;

/* Puts each sample where its coordinates say. `*out` is NULL if they are not on a lattice.
 * Refuses a lattice whose last rows are missing. */
vecmr_status lattice_find(pool *owner, const field_samples *s, lattice **out);

/* Gives values to nodes that have none, as far as `method` allows. */
vecmr_status lattice_fill(lattice *l, const map_method *method);

/* Fills the lattice, and makes the field that interpolates it. */
vecmr_status lattice_field(pool *owner, lattice *l, const map_method *method, field **out,
                           const char **structure);

/* A point's coordinates along the axes. */
VECMR_INLINE dvec lattice_coordinates(const lattice *l, dvec at)
{
    if (!l->is_turned)
        return at;
    return dvec_of(dvec_dot(at, l->frame[0]), dvec_dot(at, l->frame[1]), dvec_dot(at, l->frame[2]));
}

VECMR_INLINE size_t lattice_index(const lattice *l, size_t node, int axis)
{
    return node / l->axes[axis].stride % l->axes[axis].count;
}

VECMR_INLINE bool lattice_has_value(const lattice *l, size_t node)
{
    return !isnan(l->re[node].x);
}

#endif
