/* Physical constants in SI units, and the clock. */
#ifndef VECMR_CORE_CONSTANTS_H
#define VECMR_CORE_CONSTANTS_H

#include <math.h>
#include <stdint.h>

#include "core/inline.h"

#define TWO_PI 6.283185307179586476925
#define PROTON_GAMMA 2.6752218744e8 /* rad/s/T */
#define MU_0 1.25663706212e-6

VECMR_INLINE double radians_of(double degrees)
{
    return degrees * (TWO_PI / 360);
}

/* Time is counted in whole picoseconds, so that no sum of durations drifts. */
typedef int64_t ticks;
#define TICKS_PER_SECOND 1e12

/* `seconds` must lie within LIMIT_SECONDS. */
VECMR_INLINE ticks ticks_of(double seconds)
{
    return llround(seconds * TICKS_PER_SECOND);
}

VECMR_INLINE double seconds_of(ticks time)
{
    return (double)time / TICKS_PER_SECOND;
}

#endif
