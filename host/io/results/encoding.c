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

size_t central_sample(size_t count, const dvec *k)
{
    /* Of two samples that straddle the centre, the later one counts, as in an FFT. */
    const double tie = 1 + 1e-9;
    size_t best = 0;
    for (size_t n = 1; n < count; n++)
        if (dvec_dot(k[n], k[n]) <= tie * dvec_dot(k[best], k[best]))
            best = n;
    return best;
}

static void widen(counter_limits *limits, int value, bool is_first)
{
    limits->least = is_first || value < limits->least ? value : limits->least;
    limits->most = is_first || value > limits->most ? value : limits->most;
}

/* Returns the readout that passes nearest to k = 0, or NULL if none is for imaging. */
static const acquisition *find_limits(const sequence *s, const dvec *k, raw_encoding *out)
{
    const acquisition *central = NULL;
    double nearest = INFINITY;
    for (const acquisition *a = s->acquisitions; a < s->acquisitions + s->acquisition_count; a++) {
        if (!adc_is_for_imaging(a->adc))
            continue;
        widen(&out->samples, (int)a->adc->samples - 1, false);
        for (counter c = 0; c < COUNTER_COUNT; c++)
            widen(&out->counters[c], stored_counter(a->adc, c), !central);
        size_t sample = central_sample(a->adc->samples, k + a->first_sample);
        double distance = dvec_norm(k[a->first_sample + sample]);
        if (!central || distance < nearest) {
            central = a;
            nearest = distance;
            out->samples.center = (int)sample;
        }
    }
    for (counter c = 0; central && c < COUNTER_COUNT; c++)
        out->counters[c].center = stored_counter(central->adc, c);
    return central;
}

static double counter_gap(const acquisition *a, const acquisition *from, counter c)
{
    return stored_counter(a->adc, c) - stored_counter(from->adc, c);
}

/* The step along ky or kz, from the first readout whose counter differs from the central one's. */
static double step_of(const sequence *s, const dvec *k, const acquisition *central, counter c)
{
    for (const acquisition *a = s->acquisitions; a < s->acquisitions + s->acquisition_count; a++)
        if (adc_is_for_imaging(a->adc) && counter_gap(a, central, c) != 0)
            return dvec_at(dvec_sub(k[a->first_sample], k[central->first_sample]),
                           c == COUNTER_LINE ? 1 : 2) /
                   counter_gap(a, central, c);
    return 0;
}

static bool lies_on_grid(const acquisition *a, const dvec *k, const acquisition *central, dvec step)
{
    dvec start = dvec_add(k[central->first_sample],
                          dvec_of(0, step.y * counter_gap(a, central, COUNTER_LINE),
                                  step.z * counter_gap(a, central, COUNTER_PARTITION)));
    for (size_t n = 0; n < a->adc->samples; n++) {
        dvec miss =
            dvec_sub(k[a->first_sample + n], dvec_step(start, (double)n, dvec_of(step.x, 0, 0)));
        for (int axis = 0; axis < 3; axis++) {
            double unit = dvec_at(step, axis) != 0 ? dvec_at(step, axis) : step.x;
            if (!(fabs(dvec_at(miss, axis)) < GRID_TOLERANCE * fabs(unit)))
                return false;
        }
    }
    return true;
}

raw_encoding raw_encoding_of(const sequence *s, const dvec *k)
{
    raw_encoding out = {0};
    const acquisition *central = find_limits(s, k, &out);
    if (!central || central->adc->samples < 2)
        return out;
    const dvec *line = k + central->first_sample;
    size_t last = central->adc->samples - 1;
    dvec step =
        dvec_of((line[last].x - line[0].x) / (double)last, step_of(s, k, central, COUNTER_LINE),
                step_of(s, k, central, COUNTER_PARTITION));
    for (const acquisition *a = s->acquisitions; a < s->acquisitions + s->acquisition_count; a++)
        if (adc_is_for_imaging(a->adc) && !lies_on_grid(a, k, central, step))
            return out;
    out.is_cartesian = true;
    out.step = step;
    return out;
}
