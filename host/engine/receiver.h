/* The receive chain, from the fine samples that the spins give to the samples of the ADC.
 *
 * Without a filter the two are the same. With one, the fine samples are dense enough that no spin
 * folds into the band, and reach past both ends of the ADC. */
#ifndef VECMR_ENGINE_RECEIVER_H
#define VECMR_ENGINE_RECEIVER_H

#include "engine/scene.h"
#include "physics/bloch.h"
#include "physics/filter.h"

typedef struct receiver {
    const scene *scene;
    bool filters, rf_chain;
    size_t decimation; /* fine samples to a dwell */
    size_t margin;     /* fine samples before the ADC's first sample, and after its last */
    size_t fine_count;
    filter fir; /* in host memory, if it filters */
} receiver;

/* The fine samples of one acquisition. */
typedef struct fine_samples {
    size_t first, count;
    double lead, dwell; /* s; the first is counted from the start of the ADC */
} fine_samples;

vecmr_status receiver_make(pool *owner, const scene *s, const receiver_settings *settings,
                           receiver *out);

fine_samples receiver_samples(const receiver *r, size_t acquisition_number);

/* The phase in turns, less the carrier's, with which fine sample `n` of an acquisition is mixed. */
double receiver_turns(const receiver *r, size_t acquisition_number, size_t n);

/* From fine[sample][coil], mixed, to the signal, without noise. */
vecmr_status receiver_apply(const receiver *r, const cdouble *fine, float complex *signal);

#endif
