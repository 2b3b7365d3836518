/* What a pulse is for, where the file does not say.
 *
 * A pulse refocuses if it turns by more than 100° and by more than the last excitation did, and
 * excites otherwise. But if the next excitation comes before any readout, then a strong pulse was
 * an inversion, and one off resonance without a gradient was a saturation. */
#include "io/pulseq/convert.h"
#include "model/drive.h"
#include "model/pulse.h"

#define STRONG_DEGREES 100

static bool selects_a_frequency(const block *b)
{
    return b->rf.offset != 0 && dvec_norm(block_selection(b)) == 0;
}

void pulseq_infer_uses(block *blocks, const bool *stated, size_t count, double gamma)
{
    pulse_meter meter = {.gamma = gamma};
    double strong = radians_of(STRONG_DEGREES);
    double excitation_flip = INFINITY;
    size_t unread = 0; /* no readout has followed the pulses from this block on */
    for (size_t b = 0; b < count; b++) {
        rf_event *rf = &blocks[b].rf;
        if (rf->shape && !stated[b]) {
            bool refocuses = pulse_flip(&meter, rf) > fmax(strong, 1.1 * excitation_flip);
            rf->use = refocuses ? RF_REFOCUSING : RF_EXCITATION;
        }
        if (rf->shape && rf->use == RF_EXCITATION) {
            excitation_flip = pulse_flip(&meter, rf);
            for (; unread < b; unread++) {
                block *earlier = &blocks[unread];
                if (earlier->rf.shape && !stated[unread] &&
                    (pulse_flip(&meter, &earlier->rf) > strong || selects_a_frequency(earlier)))
                    earlier->rf.use = RF_PREPARATION;
            }
        }
        if (blocks[b].adc.samples > 0)
            unread = b + 1;
    }
}
