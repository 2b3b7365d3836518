/* The parts of an analysis, and what they share. */
#ifndef VECMR_ANALYSIS_PARTS_H
#define VECMR_ANALYSIS_PARTS_H

#include "analysis/merit.h"

typedef struct analysis {
    pool *owner;
    const runtime *where;
    const design *design;
    const experiment *e;
    merit *out;
    /* On the grid of the maps: */
    size_t count;
    dvec *at;
    dvec *b0;      /* NaN for a voxel that is left out */
    float *object; /* the densities of the phantom and of the mask; NULL for none */
    float *mask;
} analysis;

/* Adds a map that is all NaN. It is on the grid of the maps, unless it names another. */
vecmr_status analysis_add_map(const analysis *a, merit_map map, float **values);

/* As field_evaluate, on all threads. */
void analysis_evaluate(const field *f, size_t count, const dvec *at, dvec *re, dvec *im);

/* Announces evaluations within the sphere and the grid. */
vecmr_status analysis_prepare(const analysis *a, field *f);

vecmr_status analyze_magnet(const analysis *a);
vecmr_status analyze_coils(const analysis *a);
/* These need an image and readouts. */
vecmr_status analyze_encoding(const analysis *a);
vecmr_status analyze_response(const analysis *a);
vecmr_status analyze_spectrum(const analysis *a);

enum { MOST_SLABS = 256 };

/* The first excitation. If that has no drive, then also the first one without a drive at each other
 * frequency: those share out an uneven B0 among them. Unused places are NULL. */
typedef struct slab_pulses {
    size_t count;
    const block *blocks[MOST_SLABS];
} slab_pulses;

slab_pulses slabs_of(const sequence *s);

#endif
