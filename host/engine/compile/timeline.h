/* A shot as a run of stretches. In each the drive follows one straight line, and RF is on or off
 * throughout. */
#ifndef VECMR_ENGINE_COMPILE_TIMELINE_H
#define VECMR_ENGINE_COMPILE_TIMELINE_H

#include "engine/compile/drives.h"
#include "engine/program.h"
#include "engine/receiver.h"

typedef struct stretch {
    ticks start, length; /* on the shot's clock */
    drive from, to;
    const rf_event *rf; /* or NULL */
    ticks rf_start;
    bool spoils; /* as it starts */
    /* Fine samples, never with RF. Only in a constant field may they lie outside the stretch, and
     * then they see that field continued. */
    range samples;
    size_t acquisition;
    double lead, dwell; /* s; the first is counted from `start` */
} stretch;

typedef struct timeline {
    pool *owner;
    drive_table *drives;
    const receiver *chain;
    bool drops_preparation; /* leave out the pulses of RF_PREPARATION */
    size_t next_acquisition;
    stretch *stretches;
    size_t count, capacity;
} timeline;

/* Replaces the stretches by those of a shot. Take the shots in order. */
vecmr_status timeline_of_shot(timeline *line, const shot *one);

VECMR_INLINE bool stretch_is_constant(const stretch *s)
{
    return s->from.first == s->to.first;
}

/* The time of its sample number `n`, brought to a tick within the stretch. */
ticks stretch_sample_time(const stretch *s, double n);

/* Moves the first `length` ticks and `sample_count` samples of `rest` to `head`. */
vecmr_status stretch_split(drive_table *drives, stretch *rest, ticks length, uint32_t sample_count,
                           stretch *head);

/* Splits off what comes before the first sample, and then that sample, which takes no time. */
vecmr_status stretch_split_sample(drive_table *drives, stretch *rest, stretch *before,
                                  stretch *sample);

/* Writes the mixer for the samples of `s`, as seen from the M at time `origin`. */
void stretch_mix(const receiver *chain, const stretch *s, ticks origin, cfloat *mixer);

/* The phase of its RF as it starts, carrier included, in turns. */
double stretch_rf_turns(const scene *s, const stretch *part);

/* The number of the cell that holds `time`. */
size_t rf_cell_at(const rf_shape *shape, double time);

#endif
