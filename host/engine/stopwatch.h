/* Times work on a back end, for forecasts. */
#ifndef VECMR_ENGINE_STOPWATCH_H
#define VECMR_ENGINE_STOPWATCH_H

#include "engine/runtime.h"

typedef struct stopwatch {
    const runtime *where;
    float *anything; /* on the back end */
    double clock, cpu;
} stopwatch;

vecmr_status stopwatch_start(pool *owner, const runtime *where, stopwatch *out);

/* Waits for the back end, and gives the seconds since the last lap. `seconds` may be NULL. */
vecmr_status stopwatch_lap(stopwatch *w, double *seconds);

#endif
