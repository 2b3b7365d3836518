/* The RF pulses that have a name. */
#ifndef VECMR_MODEL_PULSE_H
#define VECMR_MODEL_PULSE_H

#include "model/sequence.h"

typedef enum pulse_kind { PULSE_BLOCK, PULSE_SINC, PULSE_GAUSSIAN } pulse_kind;
#define PULSE_KIND_WORDS "block sinc gaussian"

/* The shapes made so far, so that equal pulses share one. Start it as {.owner = ...}. */
typedef struct pulse_shelf {
    pool *owner;
    struct shelved_pulse *newest;
} pulse_shelf;

/* Sets the shape and centre of `rf`, and the amplitude a for which γ∫a·shape dτ is `flip`, in
 * radians. `duration` is positive. */
vecmr_status pulse_make(pulse_shelf *shelf, pulse_kind kind, ticks duration, double flip,
                        double gamma, rf_event *rf);

/* ∫shape dτ, in seconds. */
double complex rf_shape_area(const rf_shape *shape);

VECMR_INLINE ticks rf_shape_length(const rf_shape *shape)
{
    return shape->edges[shape->cell_count];
}

#endif
