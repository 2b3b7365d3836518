/* Values for the nodes of a lattice that have none: holes between values, and all that lies
 * around the measured region. */
#include "core/log.h"
#include "model/lattice.h"

typedef struct estimate {
    size_t node;
    dvec re, im;
    double weight;
} estimate;

typedef enum estimate_rule { FROM_BOTH_SIDES, FROM_TWO_IN_LINE, FROM_NEIGHBOURS } estimate_rule;

/* The node `steps` further along an axis, if there is one. */
static bool step_from(const lattice *l, size_t node, int axis, int steps, size_t *other)
{
    size_t index = lattice_index(l, node, axis) + (size_t)steps; /* wraps below 0 */
    *other = node + (size_t)steps * l->axes[axis].stride;
    return index < l->axes[axis].count;
}

static void add_node(const lattice *l, size_t node, double weight, estimate *e)
{
    e->re = dvec_step(e->re, weight, l->re[node]);
    if (l->im)
        e->im = dvec_step(e->im, weight, l->im[node]);
    e->weight += weight;
}

/* Adds the straight line through the nodes `near` and `far` steps away, if both have values. */
static void add_line(const lattice *l, int axis, int near, int far, estimate *e)
{
    size_t a;
    size_t b;
    if (!step_from(l, e->node, axis, near, &a) || !step_from(l, e->node, axis, far, &b) ||
        !lattice_has_value(l, a) || !lattice_has_value(l, b))
        return;
    const double *x = l->axes[axis].nodes + lattice_index(l, e->node, axis);
    double share = near == far ? 0 : (x[0] - x[near]) / (x[far] - x[near]);
    add_node(l, a, 1 - share, e);
    add_node(l, b, share, e);
}

static estimate estimate_node(const lattice *l, size_t node, estimate_rule rule)
{
    estimate e = {.node = node};
    for (int axis = 0; axis < 3; axis++)
        for (int side = -1; side <= 1; side += 2)
            add_line(l, axis, side,
                     rule == FROM_BOTH_SIDES    ? -side
                     : rule == FROM_TWO_IN_LINE ? 2 * side
                                                : side,
                     &e);
    return e;
}

static void store(lattice *l, const estimate *e)
{
    l->re[e->node] = dvec_scale(e->re, 1 / e->weight);
    if (l->im)
        l->im[e->node] = dvec_scale(e->im, 1 / e->weight);
}

/* Between lines of samples with nothing around them, a node is no hole. */
static bool is_mostly_surrounded(const lattice *l, size_t node)
{
    int balance = 0;
    for (int axis = 0; axis < 3; axis++)
        for (int side = -1; side <= 1; side += 2) {
            size_t other;
            if (step_from(l, node, axis, side, &other))
                balance += lattice_has_value(l, other) ? 1 : -1;
        }
    return balance >= 0;
}

static vecmr_status fill_holes(lattice *l, bool even_nan)
{
    SCOPED_POOL(scratch);
    estimate *holes = NULL;
    size_t count = 0;
    size_t capacity = 0;
    for (size_t node = 0; node < l->count; node++) {
        if (lattice_has_value(l, node) || (l->rows[node] && !even_nan))
            continue;
        estimate e = estimate_node(l, node, FROM_BOTH_SIDES);
        if (e.weight == 0 || !is_mostly_surrounded(l, node))
            continue;
        TRY(POOL_RESERVE(&scratch, holes, capacity, count + 1));
        holes[count++] = e;
    }
    for (size_t i = 0; i < count; i++)
        store(l, &holes[i]);
    if (count > 0)
        NOTE("%s: nodes without a value are interpolated from their neighbours (%zu of them).",
             l->samples.path, count);
    return VECMR_OK;
}

/* The nodes without a value, in the order of their distance from those with one. */
typedef struct frontier {
    size_t count, *nodes;
    bool *is_listed;
} frontier;

static void list_neighbours(const lattice *l, size_t node, frontier *f)
{
    for (int axis = 0; axis < 3; axis++)
        for (int side = -1; side <= 1; side += 2) {
            size_t other;
            if (!step_from(l, node, axis, side, &other) || lattice_has_value(l, other) ||
                f->is_listed[other])
                continue;
            f->is_listed[other] = true;
            f->nodes[f->count++] = other;
        }
}

/* Grows the region with values layer by layer, until it is the whole lattice. */
static vecmr_status grow_outwards(lattice *l, estimate_rule rule)
{
    SCOPED_POOL(scratch);
    frontier f = {0};
    estimate *layer;
    TRY(POOL_NEW(&scratch, f.nodes, l->count));
    TRY(POOL_NEW(&scratch, f.is_listed, l->count));
    TRY(POOL_NEW(&scratch, layer, l->count));
    for (size_t node = 0; node < l->count; node++)
        if (lattice_has_value(l, node))
            list_neighbours(l, node, &f);
    for (size_t first = 0; first < f.count;) {
        size_t size = f.count - first;
        for (size_t i = 0; i < size; i++) {
            layer[i] = estimate_node(l, f.nodes[first + i], rule);
            if (layer[i].weight == 0)
                layer[i] = estimate_node(l, f.nodes[first + i], FROM_NEIGHBOURS);
        }
        for (size_t i = 0; i < size; i++) {
            store(l, &layer[i]);
            list_neighbours(l, layer[i].node, &f);
        }
        first += size;
    }
    return VECMR_OK;
}

vecmr_status lattice_fill(lattice *l, const map_method *method)
{
    TRY(fill_holes(l, method->fill_holes || method->outside != OUTSIDE_ERROR));
    if (method->outside == OUTSIDE_NEAREST)
        return grow_outwards(l, FROM_NEIGHBOURS);
    if (method->outside == OUTSIDE_EXTRAPOLATE)
        return grow_outwards(l, FROM_TWO_IN_LINE);
    return VECMR_OK;
}
