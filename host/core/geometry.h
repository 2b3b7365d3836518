/* Vectors, boxes and voxel grids in double precision, in the scanner's frame and SI units. */
#ifndef VECMR_CORE_GEOMETRY_H
#define VECMR_CORE_GEOMETRY_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/inline.h"

typedef struct dvec {
    double x, y, z;
} dvec;

VECMR_INLINE dvec dvec_of(double x, double y, double z)
{
    dvec v = {x, y, z};
    return v;
}

VECMR_INLINE double dvec_at(dvec v, int axis)
{
    return axis == 0 ? v.x : axis == 1 ? v.y : v.z;
}

VECMR_INLINE dvec dvec_axis(int axis)
{
    return dvec_of(axis == 0, axis == 1, axis == 2);
}

VECMR_INLINE dvec dvec_add(dvec a, dvec b)
{
    return dvec_of(a.x + b.x, a.y + b.y, a.z + b.z);
}

VECMR_INLINE dvec dvec_sub(dvec a, dvec b)
{
    return dvec_of(a.x - b.x, a.y - b.y, a.z - b.z);
}

VECMR_INLINE dvec dvec_scale(dvec v, double factor)
{
    return dvec_of(v.x * factor, v.y * factor, v.z * factor);
}

/* a + factor·b */
VECMR_INLINE dvec dvec_step(dvec a, double factor, dvec b)
{
    return dvec_add(a, dvec_scale(b, factor));
}

VECMR_INLINE double dvec_dot(dvec a, dvec b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

VECMR_INLINE dvec dvec_cross(dvec a, dvec b)
{
    return dvec_of(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

VECMR_INLINE double dvec_norm(dvec v)
{
    return sqrt(dvec_dot(v, v));
}

/* The direction of v, which is z if v is zero. */
VECMR_INLINE dvec dvec_unit(dvec v)
{
    double norm = dvec_norm(v);
    return norm > 0 ? dvec_scale(v, 1 / norm) : dvec_axis(2);
}

VECMR_INLINE bool dvec_is_finite(dvec v)
{
    return isfinite(v.x) && isfinite(v.y) && isfinite(v.z);
}

/* R(w)·v: the right-handed rotation by the vector w. */
VECMR_INLINE dvec dvec_rotate(dvec v, dvec w)
{
    double size = dvec_norm(w);
    dvec axis = dvec_unit(w);
    dvec sideways = dvec_cross(axis, v);
    dvec inwards = dvec_cross(axis, sideways);
    return dvec_step(dvec_step(v, sin(size), sideways), 1 - cos(size), inwards);
}

typedef struct box {
    dvec low, high;
} box;

VECMR_INLINE box box_empty(void)
{
    box none = {{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};
    return none;
}

VECMR_INLINE box box_including(box b, dvec p)
{
    b.low = dvec_of(fmin(b.low.x, p.x), fmin(b.low.y, p.y), fmin(b.low.z, p.z));
    b.high = dvec_of(fmax(b.high.x, p.x), fmax(b.high.y, p.y), fmax(b.high.z, p.z));
    return b;
}

/* Voxel i of N is centred at center + (i − floor(N/2))·fov/N. In arrays x runs fastest. */
typedef struct grid {
    size_t size[3];
    dvec fov, center;
} grid;

VECMR_INLINE size_t grid_count(const grid *g)
{
    return g->size[0] * g->size[1] * g->size[2];
}

VECMR_INLINE dvec grid_spacing(const grid *g)
{
    return dvec_of(g->fov.x / (double)g->size[0], g->fov.y / (double)g->size[1],
                   g->fov.z / (double)g->size[2]);
}

VECMR_INLINE double grid_coordinate(const grid *g, int axis, double index)
{
    double size = (double)g->size[axis];
    return dvec_at(g->center, axis) + (index - floor(size / 2)) * dvec_at(g->fov, axis) / size;
}

VECMR_INLINE dvec grid_position(const grid *g, size_t voxel)
{
    size_t row = voxel / g->size[0];
    size_t slice = row / g->size[1];
    return dvec_of(grid_coordinate(g, 0, (double)(voxel % g->size[0])),
                   grid_coordinate(g, 1, (double)(row % g->size[1])),
                   grid_coordinate(g, 2, (double)slice));
}

#endif
