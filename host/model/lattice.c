/* Linear and cubic interpolation on a lattice. */
#include "model/lattice.h"

#include "core/log.h"

/* A point counts as on a node, or on the map's edge, within this share of a step... */
#define STEP_ROUNDING 1e-3
/* ...or this share of the largest coordinate, which files give to six digits. */
#define COORDINATE_ROUNDING 5e-6
enum { BUCKETS_PER_CELL = 4, CUBIC_WIDTH = 4 };

/* Finds the cell of a coordinate without a search, however uneven the steps. */
typedef struct axis_finder {
    lattice_axis axis;
    double low, high;                /* the end nodes */
    double lowest, highest;          /* what still counts as inside */
    double buckets_per_metre;        /* equal buckets from low to high */
    size_t *cells;                   /* [bucket]: the cell in which it starts */
    double *inverse_steps;           /* [cell] */
    size_t width;                    /* nodes in a cubic's stencil, or all if there are fewer */
    double (*lagrange)[CUBIC_WIDTH]; /* [first node][i]: 1 / Π (x_i − x_j) over j ≠ i */
} axis_finder;

typedef struct interpolated_field {
    field base;
    const lattice *lattice;
    axis_finder finders[3];
    map_outside outside;
    bool is_cubic;
} interpolated_field;

/* Where a point lies: in which cell of each axis, and how far through it. */
typedef struct cell_position {
    size_t cell[3];
    double fraction[3], coordinate[3];
    bool is_inside;
} cell_position;

VECMR_INLINE cell_position locate(const interpolated_field *f, dvec point)
{
    dvec at = lattice_coordinates(f->lattice, point);
    cell_position p = {.is_inside = true};
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        const axis_finder *a = &f->finders[axis];
        if (a->axis.count == 1)
            continue;
        double x = dvec_at(at, axis);
        double within = x > a->low ? (x < a->high ? x : a->high) : a->low;
        size_t cell = a->cells[(ptrdiff_t)((within - a->low) * a->buckets_per_metre)];
        while (within > a->axis.nodes[cell + 1])
            cell++;
        p.is_inside &= x >= a->lowest && x <= a->highest;
        p.cell[axis] = cell;
        p.coordinate[axis] = f->outside == OUTSIDE_EXTRAPOLATE ? x : within;
        p.fraction[axis] = (p.coordinate[axis] - a->axis.nodes[cell]) * a->inverse_steps[cell];
    }
    return p;
}

VECMR_INLINE dvec between(dvec a, dvec b, double fraction)
{
    return dvec_step(a, fraction, dvec_sub(b, a));
}

/* Along an axis with one node, both ends of a cell are that node. */
VECMR_INLINE dvec interpolate_linear(const lattice *l, const dvec *values, const cell_position *p)
{
    size_t next[3];
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        values += p->cell[axis] * l->axes[axis].stride;
        next[axis] = l->axes[axis].count > 1 ? l->axes[axis].stride : 0;
    }
    dvec faces[2];
    for (size_t k = 0; k < 2; k++) {
        const dvec *face = values + k * next[2];
        dvec front = between(face[0], face[next[0]], p->fraction[0]);
        dvec back = between(face[next[1]], face[next[1] + next[0]], p->fraction[0]);
        faces[k] = between(front, back, p->fraction[1]);
        if (next[2] == 0)
            return faces[0];
    }
    return between(faces[0], faces[1], p->fraction[2]);
}

typedef struct stencil {
    size_t first, width;
    double weights[CUBIC_WIDTH];
} stencil;

/* The polynomial through the four nearest nodes: w_i = Π (x − x_j)/(x_i − x_j) over j ≠ i.
 * Beyond the ends it continues as a straight line. */
VECMR_INLINE stencil cubic_stencil(const axis_finder *a, const cell_position *p, int axis)
{
    size_t cell = p->cell[axis];
    double fraction = p->fraction[axis];
    if (a->axis.count == 1)
        return (stencil){0, 1, {1}};
    if (fraction < 0 || fraction > 1 + STEP_ROUNDING)
        return (stencil){cell, 2, {1 - fraction, fraction}};
    size_t first = size_min(cell - (cell > 0), a->axis.count - a->width);
    double d[CUBIC_WIDTH] = {1, 1, 1, 1};
    for (size_t i = 0; i < a->width; i++)
        d[i] = p->coordinate[axis] - a->axis.nodes[first + i];
    const double *scale = a->lagrange[first];
    return (stencil){first,
                     a->width,
                     {scale[0] * d[1] * d[2] * d[3], scale[1] * d[0] * d[2] * d[3],
                      scale[2] * d[0] * d[1] * d[3], scale[3] * d[0] * d[1] * d[2]}};
}

VECMR_INLINE dvec apply_stencils(const lattice *l, const dvec *values, const stencil s[3])
{
    dvec sum = {0, 0, 0};
    for (size_t k = 0; k < s[2].width; k++)
        for (size_t j = 0; j < s[1].width; j++) {
            const dvec *row = values + (s[2].first + k) * l->axes[2].stride +
                              (s[1].first + j) * l->axes[1].stride + s[0].first;
            dvec along = {0, 0, 0};
            for (size_t i = 0; i < s[0].width; i++)
                along = dvec_step(along, s[0].weights[i], row[i]);
            sum = dvec_step(sum, s[2].weights[k] * s[1].weights[j], along);
        }
    return sum;
}

/* Linear, but without the nodes that have next to no weight, since they may have no value. */
static void sparing_stencils(const lattice *l, const cell_position *p, stencil s[3])
{
    for (int axis = 0; axis < 3; axis++) {
        double fraction = p->fraction[axis];
        s[axis] = (stencil){p->cell[axis], 2, {1 - fraction, fraction}};
        if (l->axes[axis].count == 1 || fabs(fraction) < STEP_ROUNDING)
            s[axis] = (stencil){p->cell[axis], 1, {1}};
        else if (fabs(fraction - 1) < STEP_ROUNDING)
            s[axis] = (stencil){p->cell[axis] + 1, 1, {1}};
    }
}

/* Outside the lattice, or near a node without a value. */
static void evaluate_with_care(const interpolated_field *f, dvec at, dvec *re, dvec *im)
{
    const lattice *l = f->lattice;
    cell_position p = locate(f, at);
    stencil s[3];
    sparing_stencils(l, &p, s);
    *re = interpolate_linear(l, l->re, &p);
    bool is_whole = !isnan(re->x);
    if (!is_whole)
        *re = apply_stencils(l, l->re, s);
    if (im)
        *im = is_whole ? interpolate_linear(l, l->im, &p) : apply_stencils(l, l->im, s);
    if (p.is_inside && !isnan(re->x))
        return;
    double none = f->outside == OUTSIDE_ZERO ? 0 : NAN;
    *re = dvec_of(none, none, none);
    if (im)
        *im = *re;
}

static void evaluate(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    const interpolated_field *f = (const interpolated_field *)self;
    const lattice *l = f->lattice;
    bool reaches_out = f->outside == OUTSIDE_NEAREST || f->outside == OUTSIDE_EXTRAPOLATE;
    for (size_t i = 0; i < count; i++) {
        dvec point = at[i];
        cell_position p = locate(f, point);
        if (f->is_cubic) {
            stencil s[3];
            for (int axis = 0; axis < 3; axis++)
                s[axis] = cubic_stencil(&f->finders[axis], &p, axis);
            re[i] = apply_stencils(l, l->re, s);
            if (im)
                im[i] = apply_stencils(l, l->im, s);
        } else {
            re[i] = interpolate_linear(l, l->re, &p);
            if (im)
                im[i] = interpolate_linear(l, l->im, &p);
        }
        if (isnan(re[i].x) || !(p.is_inside || reaches_out))
            evaluate_with_care(f, point, &re[i], im ? &im[i] : NULL);
    }
}

/* The row with a NaN among the nodes that a point needs, plus 1; or 0. */
static size_t row_without_value(const lattice *l, const cell_position *p)
{
    stencil s[3];
    sparing_stencils(l, p, s);
    for (size_t corner = 0; corner < 8; corner++) {
        size_t node = 0;
        for (int axis = 0; axis < 3; axis++)
            node += (s[axis].first + (corner >> axis) % 2 % s[axis].width) * l->axes[axis].stride;
        if (l->rows[node] && !lattice_has_value(l, node))
            return l->rows[node];
    }
    return 0;
}

static vecmr_status explain(const field *self, dvec at, box reach)
{
    const interpolated_field *f = (const interpolated_field *)self;
    const field_samples *s = &f->lattice->samples;
    const axis_finder *a = f->finders;
    cell_position p = locate(f, at);
    if (!p.is_inside && !f->lattice->is_turned) {
        box extent = {{a[0].low, a[1].low, a[2].low}, {a[0].high, a[1].high, a[2].high}};
        return samples_explain_outside(s->path, extent, at, reach);
    }
    size_t row = p.is_inside ? row_without_value(f->lattice, &p) : 0;
    char place[PLACE_CAPACITY];
    if (row)
        return BAD_INPUT("%s: the field is NaN or infinite here, and is needed at (%g, %g, %g) m. "
                         "Mend the map, or set holes = \"fill\" for single nodes or outside = "
                         "\"extrapolate\" for whole regions.",
                         sample_place(s, row - 1, place), at.x, at.y, at.z);
    box b = samples_statistics(s).extent;
    reach = box_including(reach, at);
    return BAD_INPUT("%s has no rows around (%g, %g, %g) m. They fill only a part of the box from "
                     "(%g, %g, %g) to (%g, %g, %g) m, and values are needed from (%g, %g, %g) to "
                     "(%g, %g, %g) m. Set interpolation = \"harmonics\", or outside = "
                     "\"extrapolate\".",
                     s->path, at.x, at.y, at.z, b.low.x, b.low.y, b.low.z, b.high.x, b.high.y,
                     b.high.z, reach.low.x, reach.low.y, reach.low.z, reach.high.x, reach.high.y,
                     reach.high.z);
}

static vecmr_status tabulate_lagrange(pool *owner, axis_finder *a)
{
    a->width = size_min(a->axis.count, CUBIC_WIDTH);
    TRY(POOL_NEW(owner, a->lagrange, a->axis.count));
    for (size_t first = 0; first + a->width <= a->axis.count; first++) {
        const double *x = a->axis.nodes + first;
        for (size_t i = 0; i < a->width; i++) {
            double product = 1;
            for (size_t j = 0; j < a->width; j++)
                product *= j == i ? 1 : x[i] - x[j];
            a->lagrange[first][i] = 1 / product;
        }
    }
    return VECMR_OK;
}

static vecmr_status make_finder(pool *owner, const lattice_axis *axis, axis_finder *a)
{
    const double *x = axis->nodes;
    size_t cells = axis->count - 1;
    *a = (axis_finder){.axis = *axis, .low = x[0], .high = x[cells]};
    if (cells == 0)
        return VECMR_OK;
    double rounding = COORDINATE_ROUNDING * fmax(-a->low, a->high);
    a->lowest = a->low - fmax(rounding, STEP_ROUNDING * (x[1] - x[0]));
    a->highest = a->high + fmax(rounding, STEP_ROUNDING * (x[cells] - x[cells - 1]));
    size_t buckets = BUCKETS_PER_CELL * cells;
    a->buckets_per_metre = (double)buckets / (a->high - a->low);
    TRY(POOL_NEW(owner, a->cells, buckets + 1));
    TRY(POOL_NEW(owner, a->inverse_steps, cells));
    for (size_t bucket = 0, cell = 0; bucket <= buckets; bucket++) {
        while (cell + 1 < cells && x[cell + 1] <= a->low + (double)bucket / a->buckets_per_metre)
            cell++;
        a->cells[bucket] = cell;
    }
    for (size_t cell = 0; cell < cells; cell++)
        a->inverse_steps[cell] = 1 / (x[cell + 1] - x[cell]);
    return tabulate_lagrange(owner, a);
}

static void note_flat_axes(const lattice *l)
{
    for (int axis = 0; axis < 3; axis++) {
        dvec normal = l->frame[axis];
        if (l->axes[axis].count == 1 && l->is_turned)
            NOTE("%s has no extent along (%.3g, %.3g, %.3g), so the field is taken as constant "
                 "along it.",
                 l->samples.path, normal.x, normal.y, normal.z);
        else if (l->axes[axis].count == 1)
            NOTE("%s has one value of %c, so the field is taken as constant along %c.",
                 l->samples.path, 'x' + axis, 'x' + axis);
    }
}

vecmr_status lattice_field(pool *owner, lattice *l, const map_method *method, field **out,
                           const char **structure)
{
    size_t known = 0;
    for (size_t node = 0; node < l->count; node++)
        known += lattice_has_value(l, node);
    if (known < l->count)
        TRY(lattice_fill(l, method));
    interpolated_field *f;
    TRY(POOL_NEW(owner, f, 1));
    f->base = (field){.evaluate = evaluate,
                      .explain = explain,
                      .place = l->samples.path,
                      .is_complex = l->im != NULL};
    f->lattice = l;
    f->outside = method->outside;
    f->is_cubic = method->interpolation == INTERPOLATION_CUBIC;
    for (int axis = 0; axis < 3; axis++)
        TRY(make_finder(owner, &l->axes[axis], &f->finders[axis]));
    note_flat_axes(l);
    *out = &f->base;
    return pool_printf(owner, structure, "%s of %zu x %zu x %zu nodes, %zu with a value; %s",
                       l->is_turned ? "a turned lattice" : "a lattice", l->axes[0].count,
                       l->axes[1].count, l->axes[2].count, known, f->is_cubic ? "cubic" : "linear");
}
