/* What the makers of pulses, drives and readouts have in common. */
#include "io/pulseq/convert.h"

#include <search.h>
#include <string.h>

#include "core/limits.h"

typedef struct shared_part {
    share_key key;
    const void *part;
} shared_part;

static int compare_keys(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(share_key));
}

const void *converter_recall(const converter *c, const share_key *key)
{
    shared_part *const *found = tfind(key, &c->made, compare_keys);
    return found ? (*found)->part : NULL;
}

vecmr_status converter_store(converter *c, const share_key *key, const void *part)
{
    shared_part *entry;
    TRY(POOL_NEW(c->file->owner, entry, 1));
    *entry = (shared_part){*key, part};
    if (!tsearch(entry, &c->made, compare_keys))
        return FAIL(VECMR_NO_MEMORY, "%s: out of memory.", c->file->name);
    return VECMR_OK;
}

vecmr_status converter_spend(converter *c, const row_head *user, size_t points)
{
    if (points > LIMIT_WAVEFORM_POINTS - c->points)
        return BAD_LINE(c->file, user->line,
                        "the waveforms up to here have more than %zu points, which is the limit. "
                        "Split the sequence.",
                        LIMIT_WAVEFORM_POINTS);
    c->points += points;
    return VECMR_OK;
}

vecmr_status converter_time(const converter *c, const row_head *user, double count, double raster,
                            ticks *time)
{
    double seconds = count * raster;
    if (!(seconds >= 0 && seconds <= LIMIT_SECONDS))
        return BAD_LINE(c->file, user->line,
                        "this gives a time of %g s, but times run from 0 to %g s.", seconds,
                        LIMIT_SECONDS);
    *time = ticks_of(seconds);
    return VECMR_OK;
}

vecmr_status converter_shape(const converter *c, const row_head *user, int id, size_t count,
                             const double **values)
{
    *values = NULL;
    if (id == 0)
        return VECMR_OK;
    const shape_row *shape;
    TRY(FIND_ROW(shape, c->file, TABLE_SHAPES, id, user));
    if (shape->count != count)
        return BAD_LINE(c->file, user->line,
                        "this event has %zu samples, but shape %d, which goes with it, has %zu.",
                        count, id, shape->count);
    *values = shape->values;
    return VECMR_OK;
}

vecmr_status converter_check_times(const converter *c, const row_head *user, const double *times,
                                   size_t count, double raster)
{
    for (size_t n = 0; n < count; n++)
        if (times[n] < (n > 0 ? times[n - 1] : 0))
            return BAD_LINE(c->file, user->line,
                            "this event's time shape goes backwards at sample %zu. Times start at "
                            "0 or later, and never fall.",
                            n + 1);
    ticks last;
    return converter_time(c, user, times[count - 1], raster, &last);
}
