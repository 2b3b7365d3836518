/* Linear and cubic interpolation on a lattice. */
#include "model/lattice.h"

#include <stdio.h>

#include "core/log.h"

/* A point counts as on a node, or on the map's edge, within this share of a step... */
#define STEP_ROUNDING 1e-3
/* ...or this share of the largest coordinate, which files give to six digits. */
#define COORDINATE_ROUNDING 5e-6
enum { BUCKETS_PER_CELL = 4, LINEAR_WIDTH = 2, CUBIC_WIDTH = 4 };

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
    bool reaches_out, is_cubic;
} interpolated_field;

/* Where a coordinate lies: in which cell of its axis, and how far through it. */
typedef struct axis_position {
    size_t cell;
    double fraction, coordinate;
    bool is_inside;
} axis_position;

VECMR_INLINE axis_position locate(const interpolated_field *f, int axis, double x)
{
    const axis_finder *a = &f->finders[axis];
    if (a->axis.count == 1)
        return (axis_position){.is_inside = true};
    double within = x > a->low ? x : a->low;
    within = within < a->high ? within : a->high;
    size_t cell = a->cells[(ptrdiff_t)((within - a->low) * a->buckets_per_metre)];
    while (within > a->axis.nodes[cell + 1])
        cell++;
    double coordinate = f->outside == OUTSIDE_EXTRAPOLATE ? x : within;
    return (axis_position){cell, (coordinate - a->axis.nodes[cell]) * a->inverse_steps[cell],
                           coordinate, x >= a->lowest && x <= a->highest};
}

/* The weights of the nodes from `first` on. Those past the axis's end are 0. */
typedef struct stencil {
    size_t first;
    double weights[CUBIC_WIDTH];
} stencil;

/* The polynomial through the four nearest nodes: w_i = Π (x − x_j)/(x_i − x_j) over j ≠ i.
 * Beyond the ends it continues as a straight line. */
VECMR_INLINE stencil cubic_stencil(const axis_finder *a, axis_position p)
{
    if (a->axis.count == 1 || p.fraction < 0 || p.fraction > 1 + STEP_ROUNDING)
        return (stencil){p.cell, {1 - p.fraction, p.fraction}};
    size_t first = size_min(p.cell - (p.cell > 0), a->axis.count - a->width);
    const double *x = a->axis.nodes + first;
    const double *scale = a->lagrange[first];
    double d[CUBIC_WIDTH] = {p.coordinate - x[0], p.coordinate - x[1],
                             a->width > 2 ? p.coordinate - x[2] : 1,
                             a->width > 3 ? p.coordinate - x[3] : 1};
    double left = d[0] * d[1];
    double right = d[2] * d[3];
    return (stencil){first,
                     {scale[0] * d[1] * right, scale[1] * d[0] * right, scale[2] * left * d[3],
                      scale[3] * left * d[2]}};
}

/* Where the map gives no value, the first weight is NaN. */
VECMR_INLINE stencil stencil_at(const interpolated_field *f, int axis, double x, size_t width)
{
    axis_position p = locate(f, axis, x);
    if (!p.is_inside && !f->reaches_out)
        return (stencil){p.cell, {NAN}};
    return width == CUBIC_WIDTH ? cubic_stencil(&f->finders[axis], p)
                                : (stencil){p.cell, {1 - p.fraction, p.fraction}};
}

VECMR_INLINE dvec weigh(const stencil *s, const dvec *values, size_t width)
{
    dvec sum = dvec_scale(values[0], s->weights[0]);
#pragma GCC unroll 4
    for (size_t i = 1; i < width; i++)
        sum = dvec_step(sum, s->weights[i], values[i]);
    return sum;
}

/* Interpolates along z at each x and y of the stencils. */
VECMR_INLINE void cut_plane(const lattice *l, const dvec *values, const stencil s[3], size_t width,
                            dvec plane[CUBIC_WIDTH][CUBIC_WIDTH])
{
    size_t offsets[3][CUBIC_WIDTH];
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++)
#pragma GCC unroll 4
        for (size_t i = 0; i < width; i++)
            offsets[axis][i] =
                size_min(s[axis].first + i, l->axes[axis].count - 1) * l->axes[axis].stride;
    for (size_t i = 0; i < width; i++)
#pragma GCC unroll 4
        for (size_t j = 0; j < width; j++) {
            const dvec *column = values + offsets[0][i] + offsets[1][j];
            dvec sum = dvec_scale(column[offsets[2][0]], s[2].weights[0]);
#pragma GCC unroll 4
            for (size_t k = 1; k < width; k++)
                sum = dvec_step(sum, s[2].weights[k], column[offsets[2][k]]);
            plane[i][j] = sum;
        }
}

/* Interpolates along z, then y, then x. Spins come in rows and planes, so most points share the
 * first two steps with the point before, and cost `width` terms rather than width³. */
VECMR_INLINE void interpolate(const interpolated_field *f, const dvec *values, size_t width,
                              size_t count, const dvec *at, dvec *restrict out)
{
    stencil s[3] = {{0}};
    dvec plane[CUBIC_WIDTH][CUBIC_WIDTH] = {{{0}}};
    dvec row[CUBIC_WIDTH] = {{0}};
    dvec before = {NAN, NAN, NAN};
    for (size_t n = 0; n < count; n++) {
        dvec point = at[n];
        size_t first_x = s[0].first;
        size_t first_y = s[1].first;
        s[0] = stencil_at(f, 0, point.x, width);
        if (point.y != before.y || point.z != before.z || s[0].first != first_x) {
            s[1] = stencil_at(f, 1, point.y, width);
            if (point.z != before.z || s[0].first != first_x || s[1].first != first_y) {
                s[2] = stencil_at(f, 2, point.z, width);
                cut_plane(f->lattice, values, s, width, plane);
            }
#pragma GCC unroll 4
            for (size_t i = 0; i < width; i++)
                row[i] = weigh(&s[1], plane[i], width);
            before = point;
        }
        out[n] = weigh(&s[0], row, width);
    }
}

static void interpolate_part(const interpolated_field *f, const dvec *values, size_t count,
                             const dvec *at, dvec *out)
{
    if (f->is_cubic)
        interpolate(f, values, CUBIC_WIDTH, count, at, out);
    else
        interpolate(f, values, LINEAR_WIDTH, count, at, out);
}

/* The corners of a cell, but for those whose weight along an axis is within `slack` of 0.
 * There are none outside the lattice. */
typedef struct corners {
    size_t count, nodes[8];
    double weights[8];
} corners;

static corners corners_around(const interpolated_field *f, dvec at, double slack)
{
    corners c = {.count = 1, .weights = {1}};
    for (int axis = 0; axis < 3; axis++) {
        axis_position p = locate(f, axis, dvec_at(at, axis));
        if (!p.is_inside)
            return (corners){0};
        size_t stride = f->lattice->axes[axis].stride;
        bool is_on_next = p.fraction >= 1 - slack;
        bool is_between = p.fraction > slack && !is_on_next;
        for (size_t i = 0; i < c.count; i++) {
            c.nodes[i] += (p.cell + is_on_next) * stride;
            if (!is_between)
                continue;
            c.nodes[c.count + i] = c.nodes[i] + stride;
            c.weights[c.count + i] = c.weights[i] * p.fraction;
            c.weights[i] *= 1 - p.fraction;
        }
        c.count *= is_between ? 2 : 1;
    }
    return c;
}

static dvec weigh_corners(const corners *c, const dvec *values)
{
    dvec sum = {0, 0, 0};
    for (size_t i = 0; i < c->count; i++)
        sum = dvec_step(sum, c->weights[i], values[c->nodes[i]]);
    return sum;
}

/* Outside the lattice, or near a node without a value. */
static void evaluate_with_care(const interpolated_field *f, dvec at, dvec *re, dvec *im)
{
    corners c = corners_around(f, at, 0);
    if (isnan(weigh_corners(&c, f->lattice->re).x))
        c = corners_around(f, at, STEP_ROUNDING);
    *re = weigh_corners(&c, f->lattice->re);
    bool has_value = c.count > 0 && !isnan(re->x);
    double none = f->outside == OUTSIDE_ZERO ? 0 : NAN;
    if (!has_value)
        *re = dvec_of(none, none, none);
    if (im)
        *im = has_value ? weigh_corners(&c, f->lattice->im) : *re;
}

static void evaluate(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    const interpolated_field *f = (const interpolated_field *)self;
    const lattice *l = f->lattice;
    dvec turned[FIELD_CHUNK];
    if (l->is_turned && count > 0) {
        for (size_t i = 0; i < count; i++)
            turned[i] = lattice_coordinates(l, at[i]);
        at = turned;
    }
    interpolate_part(f, l->re, count, at, re);
    if (im)
        interpolate_part(f, l->im, count, at, im);
    for (size_t i = 0; i < count; i++)
        if (isnan(re[i].x))
            evaluate_with_care(f, at[i], &re[i], im ? &im[i] : NULL);
}

/* The row with a NaN among the corners, plus 1; or 0. */
static size_t row_without_value(const lattice *l, const corners *c)
{
    for (size_t i = 0; i < c->count; i++)
        if (l->rows[c->nodes[i]] && !lattice_has_value(l, c->nodes[i]))
            return l->rows[c->nodes[i]];
    return 0;
}

static vecmr_status explain(const field *self, dvec at, box reach)
{
    const interpolated_field *f = (const interpolated_field *)self;
    const field_samples *s = &f->lattice->samples;
    const axis_finder *a = f->finders;
    corners c = corners_around(f, lattice_coordinates(f->lattice, at), STEP_ROUNDING);
    if (c.count == 0 && !f->lattice->is_turned) {
        box extent = {{a[0].low, a[1].low, a[2].low}, {a[0].high, a[1].high, a[2].high}};
        return samples_explain_outside(s->path, extent, at, reach);
    }
    size_t row = row_without_value(f->lattice, &c);
    char place[PLACE_CAPACITY];
    if (row)
        return BAD_INPUT("%s: the field is NaN or infinite here, and is needed at (%g, %g, %g) m. "
                         "Mend the map, or set holes = \"fill\" for single nodes or outside = "
                         "\"extrapolate\" for whole regions.",
                         sample_place(s, row - 1, place), at.x, at.y, at.z);
    box b = samples_statistics(s).extent;
    reach = box_including(reach, at);
    char needed[PLACE_CAPACITY] = "";
    if (dvec_norm(dvec_sub(reach.high, reach.low)) > 0)
        (void)snprintf(needed, sizeof needed,
                       ", and the phantom reaches from (%g, %g, %g) to (%g, %g, %g) m", reach.low.x,
                       reach.low.y, reach.low.z, reach.high.x, reach.high.y, reach.high.z);
    return BAD_INPUT("%s has no rows around (%g, %g, %g) m. They fill only a part of the box from "
                     "(%g, %g, %g) to (%g, %g, %g) m%s. Set interpolation = \"harmonics\", or "
                     "outside = \"extrapolate\".",
                     s->path, at.x, at.y, at.z, b.low.x, b.low.y, b.low.z, b.high.x, b.high.y,
                     b.high.z, needed);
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

static void warn_of_nan(const field_samples *s)
{
    size_t count = 0;
    size_t first = 0;
    for (size_t row = s->count; row-- > 0;) {
        count += !sample_has_value(s, row);
        first = sample_has_value(s, row) ? first : row;
    }
    char place[PLACE_CAPACITY];
    if (count > 0)
        WARN("%s: the field is NaN here, which is taken as \"no data\" (%zu of %zu points).",
             sample_place(s, first, place), count, s->count);
}

vecmr_status lattice_field(pool *owner, lattice *l, const map_method *method, field **out,
                           const char **structure)
{
    size_t known = 0;
    for (size_t node = 0; node < l->count; node++)
        known += lattice_has_value(l, node);
    warn_of_nan(&l->samples);
    if (known < l->count)
        TRY(lattice_fill(l, method));
    interpolated_field *f;
    TRY(POOL_NEW(owner, f, 1));
    f->base = (field){.evaluate = evaluate, .explain = explain, .is_complex = l->im != NULL};
    f->lattice = l;
    f->outside = method->outside;
    f->reaches_out = f->outside == OUTSIDE_NEAREST || f->outside == OUTSIDE_EXTRAPOLATE;
    f->is_cubic = method->interpolation == INTERPOLATION_CUBIC;
    for (int axis = 0; axis < 3; axis++)
        TRY(make_finder(owner, &l->axes[axis], &f->finders[axis]));
    note_flat_axes(l);
    *out = &f->base;
    return pool_printf(owner, structure, "%s of %zu x %zu x %zu nodes, %zu with a value; %s",
                       l->is_turned ? "a turned lattice" : "a lattice", l->axes[0].count,
                       l->axes[1].count, l->axes[2].count, known, f->is_cubic ? "cubic" : "linear");
}
