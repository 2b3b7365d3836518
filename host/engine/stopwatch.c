/* A lap on the host counts for no more than its CPU time. Otherwise a moment in which another
 * program had the cores would be multiplied into the forecast. */
#include "engine/stopwatch.h"

#include <math.h>
#include <time.h>

#include "core/log.h"
#include "engine/buffer.h"

vecmr_status stopwatch_start(pool *owner, const runtime *where, stopwatch *out)
{
    *out = (stopwatch){.where = where};
    TRY(BUFFER_NEW(where->backend, owner, out->anything, 1));
    return stopwatch_lap(out, NULL);
}

vecmr_status stopwatch_lap(stopwatch *w, double *seconds)
{
    /* A download waits for all that the back end has been given. */
    backend *device = w->where->backend;
    float value;
    TRY(device->memory->download(device, &value, w->anything, sizeof value));
    double now = clock_seconds();
    double cpu = (double)clock() / CLOCKS_PER_SEC;
    /* A lap may be too short for the CPU clock to move. */
    double most = w->where->on_host && cpu > w->cpu ? cpu - w->cpu : INFINITY;
    if (seconds)
        *seconds = fmin(now - w->clock, most);
    w->clock = now;
    w->cpu = cpu;
    return VECMR_OK;
}
