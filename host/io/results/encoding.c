/* The limits of the counters, and whether they number a Cartesian grid. */
#include "io/results/encoding.h"

/* How far from its node a sample may lie, in steps. */
static const double GRID_TOLERANCE = 0.02;

bool adc_is_for_imaging(const adc_event *adc)
{
    return !(adc->flags & (ADC_NOISE | ADC_NAVIGATOR));
}

uint16_t stored_counter(const adc_event *adc, counter which)
{
    return (uint16_t)adc->counters[which];
}

readout_path readout_path_of(size_t count, const dvec *k)
{
    /* Of two samples that straddle the centre, the later one counts, as in an FFT. */
    const double tie = 1 + 1e-9;
    dvec step = dvec_scale(dvec_sub(k[count - 1], k[0]), 1 / (double)size_max(count - 1, 1));
    double least_square = INFINITY;
    double bend_square = 0;
    size_t center = 0;
    for (size_t n = 0; n < count; n++) {
        double square = dvec_dot(k[n], k[n]);
        if (square <= tie * least_square) {
            least_square = square;
            center = n;
        }
        dvec miss = dvec_sub(k[n], dvec_step(k[0], (double)n, step));
        if (dvec_dot(miss, miss) > bend_square)
            bend_square = dvec_dot(miss, miss);
    }
    return (readout_path){k[0], k[count - 1], sqrt(bend_square), center, sqrt(least_square)};
}

static void widen(counter_limits *limits, int value, bool is_first)
{
    limits->least = is_first || value < limits->least ? value : limits->least;
    limits->most = is_first || value > limits->most ? value : limits->most;
}

raw_encoding raw_encoding_of(const sequence *s)
{
    raw_encoding out = {0};
    bool is_first = true;
    for (size_t i = 0; i < s->acquisition_count; i++) {
        const adc_event *adc = s->acquisitions[i].adc;
        if (!adc_is_for_imaging(adc))
            continue;
        widen(&out.samples, (int)adc->samples - 1, false);
        for (counter c = 0; c < COUNTER_COUNT; c++)
            widen(&out.counters[c], stored_counter(adc, c), is_first);
        is_first = false;
    }
    return out;
}

/* A sequence's readouts, seen from the one for imaging that passes nearest to k = 0. */
typedef struct readouts {
    size_t count, central;
    const acquisition *list;
    const readout_path *paths;
} readouts;

/* `count` if none is for imaging. */
static size_t find_central(const readouts *r)
{
    size_t best = r->count;
    for (size_t i = 0; i < r->count; i++)
        if (adc_is_for_imaging(r->list[i].adc) &&
            (best == r->count || r->paths[i].distance < r->paths[best].distance))
            best = i;
    return best;
}

static double counter_gap(const readouts *r, size_t i, counter c)
{
    return stored_counter(r->list[i].adc, c) - stored_counter(r->list[r->central].adc, c);
}

/* The step along `axis`, from the first readout whose counter differs from the central one's. */
static double step_of(const readouts *r, counter c, int axis)
{
    for (size_t i = 0; i < r->count; i++)
        if (adc_is_for_imaging(r->list[i].adc) && counter_gap(r, i, c) != 0)
            return dvec_at(dvec_sub(r->paths[i].first, r->paths[r->central].first), axis) /
                   counter_gap(r, i, c);
    return 0;
}

static bool is_at_node(dvec k, dvec node, dvec step)
{
    for (int axis = 0; axis < 3; axis++) {
        double unit = dvec_at(step, axis) != 0 ? dvec_at(step, axis) : step.x;
        if (!(fabs(dvec_at(dvec_sub(k, node), axis)) < GRID_TOLERANCE * fabs(unit)))
            return false;
    }
    return true;
}

static bool lies_on_grid(const readouts *r, size_t i, dvec step)
{
    dvec first = dvec_add(r->paths[r->central].first,
                          dvec_of(0, step.y * counter_gap(r, i, COUNTER_LINE),
                                  step.z * counter_gap(r, i, COUNTER_PARTITION)));
    dvec last = dvec_step(first, (double)r->list[i].adc->samples - 1, dvec_of(step.x, 0, 0));
    return is_at_node(r->paths[i].first, first, step) && is_at_node(r->paths[i].last, last, step) &&
           r->paths[i].bend < GRID_TOLERANCE * fabs(step.x);
}

void raw_encoding_locate(raw_encoding *encoding, const sequence *s, const readout_path *paths)
{
    readouts r = {.count = s->acquisition_count, .list = s->acquisitions, .paths = paths};
    r.central = find_central(&r);
    if (r.central == r.count)
        return;
    const adc_event *adc = r.list[r.central].adc;
    const readout_path *path = &paths[r.central];
    encoding->samples.center = (int)path->center;
    for (counter c = 0; c < COUNTER_COUNT; c++)
        encoding->counters[c].center = stored_counter(adc, c);
    dvec step = dvec_of((path->last.x - path->first.x) / (double)size_max(adc->samples - 1, 1),
                        step_of(&r, COUNTER_LINE, 1), step_of(&r, COUNTER_PARTITION, 2));
    for (size_t i = 0; i < r.count; i++)
        if (adc_is_for_imaging(r.list[i].adc) && !lies_on_grid(&r, i, step))
            return;
    encoding->is_cartesian = true;
    encoding->step = step;
}
