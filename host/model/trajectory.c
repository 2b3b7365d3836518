/* The nominal k-space of a sequence: k(t) = γ/2π · ∫G dt along the intended echo. */
#include "model/trajectory.h"

#include "model/drive.h"

/* Within a block the moment is an origin plus the block's own integral. Returns the origin that
 * holds after the centre of the block's pulse. */
static dvec origin_after_pulse(const block *b, dvec origin, double center)
{
    if (!b->rf.shape || b->rf.use == RF_PREPARATION)
        return origin;
    moment_cursor cursor = {.course = &b->drive};
    dvec area = drive_moment(&cursor, center);
    if (b->rf.use == RF_EXCITATION)
        return dvec_scale(area, -1);
    return dvec_step(dvec_scale(origin, -1), -2, area);
}

/* Fills k for the block's samples, and returns the moment at its end. */
static dvec trace_block(const block *b, dvec moment, double gamma, dvec *k)
{
    double center = seconds_of(b->rf.delay + b->rf.center);
    dvec before = b->spoil ? dvec_of(0, 0, 0) : moment;
    dvec after = origin_after_pulse(b, before, center);
    moment_cursor cursor = {.course = &b->drive};
    for (size_t n = 0; n < b->adc.samples; n++) {
        double time = seconds_of(b->adc.delay) + ((double)n + 0.5) * b->adc.dwell;
        dvec total = dvec_add(time < center ? before : after, drive_moment(&cursor, time));
        k[n] = dvec_scale(total, gamma / TWO_PI);
    }
    return dvec_add(after, drive_moment(&cursor, INFINITY));
}

void trajectory_nominal(const sequence *s, double gamma, dvec *k)
{
    for (size_t i = 0; i < s->shot_count; i++) {
        dvec moment = dvec_of(0, 0, 0);
        for (size_t b = 0; b < s->shots[i].block_count; b++) {
            const block *now = &s->shots[i].blocks[b];
            moment = trace_block(now, moment, gamma, k);
            k += now->adc.samples;
        }
    }
}
