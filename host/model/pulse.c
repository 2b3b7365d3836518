/* Named pulse shapes, as cells that hold the envelope's mean. */
#include "model/pulse.h"

enum { SHAPED_CELLS = 4096 };

typedef struct shelved_pulse {
    struct shelved_pulse *older;
    pulse_kind kind;
    rf_shape shape;
    pulse_meter meter;
} shelved_pulse;

/* s = τ/duration */
static double envelope(pulse_kind kind, double s)
{
    if (kind == PULSE_GAUSSIAN)
        return pow(0.1, (2 * s - 1) * (2 * s - 1));
    double angle = M_PI * 6 * (s - 0.5);
    return kind == PULSE_SINC && angle != 0 ? sin(angle) / angle : 1;
}

/* By Simpson's rule. */
static double mean_envelope(pulse_kind kind, double from, double to)
{
    return (envelope(kind, from) + 4 * envelope(kind, (from + to) / 2) + envelope(kind, to)) / 6;
}

static vecmr_status make_shape(pool *owner, pulse_kind kind, ticks duration, rf_shape *out)
{
    ticks cells = kind == PULSE_BLOCK || duration < SHAPED_CELLS ? 1 : SHAPED_CELLS;
    ticks *edges;
    double complex *values;
    TRY(POOL_NEW(owner, edges, (size_t)cells + 1));
    TRY(POOL_NEW(owner, values, (size_t)cells));
    for (ticks n = 1; n <= cells; n++) {
        edges[n] = duration / cells * n + duration % cells * n / cells;
        values[n - 1] = mean_envelope(kind, (double)edges[n - 1] / (double)duration,
                                      (double)edges[n] / (double)duration);
    }
    *out = (rf_shape){(size_t)cells, edges, values};
    return VECMR_OK;
}

static void measure(pulse_meter *meter, const rf_shape *shape)
{
    if (meter->shape == shape)
        return;
    double complex area = 0;
    meter->energy = 0;
    for (size_t n = 0; n < shape->cell_count; n++) {
        double width = seconds_of(shape->edges[n + 1] - shape->edges[n]);
        area += shape->values[n] * width;
        meter->energy += creal(shape->values[n] * conj(shape->values[n])) * width;
    }
    meter->area = cabs(area);
    meter->shape = shape;
}

double pulse_flip(pulse_meter *meter, const rf_event *rf)
{
    measure(meter, rf->shape);
    return meter->gamma * fabs(rf->amplitude) * meter->area;
}

double pulse_bandwidth(pulse_meter *meter, const rf_event *rf)
{
    measure(meter, rf->shape);
    return meter->area > 0 ? meter->energy / (meter->area * meter->area) : INFINITY;
}

vecmr_status pulse_make(pulse_shelf *shelf, pulse_kind kind, ticks duration, double flip,
                        double gamma, rf_event *rf)
{
    shelved_pulse *found = shelf->newest;
    while (found && (found->kind != kind || rf_shape_length(&found->shape) != duration))
        found = found->older;
    if (!found) {
        TRY(POOL_NEW(shelf->owner, found, 1));
        TRY(make_shape(shelf->owner, kind, duration, &found->shape));
        found->kind = kind;
        measure(&found->meter, &found->shape);
        found->older = shelf->newest;
        shelf->newest = found;
    }
    rf->shape = &found->shape;
    rf->center = duration / 2;
    rf->amplitude = flip / (gamma * found->meter.area);
    return VECMR_OK;
}
