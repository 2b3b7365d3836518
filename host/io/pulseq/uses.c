/* What a pulse is for, where the file does not say.
 *
 * A pulse refocuses if it turns by more than 100° and by more than the last excitation did, or if
 * it keeps the beat of an echo train, whose later pulses may be weak. Otherwise it excites. But if
 * the next excitation comes before any readout, then a strong pulse was an inversion, and one off
 * resonance without a gradient was a saturation. */
#include "io/pulseq/convert.h"
#include "model/drive.h"
#include "model/pulse.h"

#define STRONG_FLIP radians_of(100)
/* How far a pulse may be off the beat, as a part of the echo spacing. */
#define BEAT_SLACK 0.02

/* What has happened since the last excitation. Times are of pulse centres, in seconds. */
typedef struct echo_train {
    double excitation_flip;
    double last_pulse;
    double spacing; /* 0 before the first refocusing pulse */
    bool was_read;  /* since the last pulse */
} echo_train;

static bool refocuses(const echo_train *train, double flip, double time)
{
    if (flip > fmax(STRONG_FLIP, 1.1 * train->excitation_flip))
        return true;
    return train->was_read &&
           fabs(time - train->last_pulse - train->spacing) < BEAT_SLACK * train->spacing;
}

static void follow(echo_train *train, rf_use use, double flip, double time)
{
    if (use == RF_EXCITATION)
        *train = (echo_train){.excitation_flip = flip};
    else if (use == RF_REFOCUSING)
        train->spacing = (time - train->last_pulse) * (train->spacing > 0 ? 1 : 2);
    else
        return;
    train->last_pulse = time;
    train->was_read = false;
}

static bool may_prepare(pulse_meter *meter, const block *b)
{
    bool selects_a_frequency = b->rf.offset != 0 && dvec_norm(block_selection(b)) == 0;
    return selects_a_frequency || pulse_flip(meter, &b->rf) > STRONG_FLIP;
}

void pulseq_infer_uses(block *blocks, const bool *stated, size_t count, double gamma)
{
    pulse_meter meter = {.gamma = gamma};
    echo_train train = {.excitation_flip = INFINITY};
    double clock = 0;
    size_t unread = 0; /* no readout has followed the pulses from this block on */
    for (size_t b = 0; b < count; b++) {
        rf_event *rf = &blocks[b].rf;
        if (rf->shape) {
            double flip = pulse_flip(&meter, rf);
            double time = clock + seconds_of(rf->delay + rf->center);
            if (!stated[b])
                rf->use = refocuses(&train, flip, time) ? RF_REFOCUSING : RF_EXCITATION;
            follow(&train, rf->use, flip, time);
        }
        for (; rf->shape && rf->use == RF_EXCITATION && unread < b; unread++)
            if (blocks[unread].rf.shape && !stated[unread] && may_prepare(&meter, &blocks[unread]))
                blocks[unread].rf.use = RF_PREPARATION;
        if (blocks[b].adc.samples > 0) {
            unread = b + 1;
            train.was_read = true;
        }
        clock += seconds_of(blocks[b].duration);
    }
}
