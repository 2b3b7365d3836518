/* What a pulse is for, where the file does not say.
 *
 * A pulse refocuses if it turns by more than 100° and by more than the last excitation did, and
 * excites otherwise. But if the next excitation comes before any readout, then a strong pulse was
 * an inversion, and one off resonance without a gradient was a saturation. */
#include "io/pulseq/convert.h"
#include "model/drive.h"
#include "model/pulse.h"

#define STRONG_DEGREES 100

/* Sequences repeat a few shapes, so the area of the last one is kept. */
typedef struct flip_meter {
    double gamma;
    const rf_shape *shape;
    double area;
} flip_meter;

static double flip_of(flip_meter *meter, const rf_event *rf)
{
    if (meter->shape != rf->shape)
        meter->area = cabs(rf_shape_area(rf->shape));
    meter->shape = rf->shape;
    return meter->gamma * fabs(rf->amplitude) * meter->area;
}

static bool selects_a_frequency(const block *b)
{
    moment_cursor cursor = {.course = &b->drive};
    dvec start = drive_moment(&cursor, seconds_of(b->rf.delay));
    dvec center = drive_moment(&cursor, seconds_of(b->rf.delay + b->rf.center));
    return b->rf.offset != 0 && dvec_norm(dvec_sub(center, start)) == 0;
}

void pulseq_infer_uses(block *blocks, const bool *stated, size_t count, double gamma)
{
    flip_meter meter = {.gamma = gamma};
    double strong = radians_of(STRONG_DEGREES);
    double excitation_flip = INFINITY;
    size_t unread = 0; /* no readout has followed the pulses from this block on */
    for (size_t b = 0; b < count; b++) {
        rf_event *rf = &blocks[b].rf;
        if (rf->shape && !stated[b]) {
            bool refocuses = flip_of(&meter, rf) > fmax(strong, 1.1 * excitation_flip);
            rf->use = refocuses ? RF_REFOCUSING : RF_EXCITATION;
        }
        if (rf->shape && rf->use == RF_EXCITATION) {
            excitation_flip = flip_of(&meter, rf);
            for (; unread < b; unread++) {
                block *earlier = &blocks[unread];
                if (earlier->rf.shape && !stated[unread] &&
                    (flip_of(&meter, &earlier->rf) > strong || selects_a_frequency(earlier)))
                    earlier->rf.use = RF_PREPARATION;
            }
        }
        if (blocks[b].adc.samples > 0)
            unread = b + 1;
    }
}
