/* The object in the scanner, as a numbered run of sites, each of which holds a spin or nothing.
 * Spins are made on demand and never all stored. Each kind embeds `phantom` as its first member. */
#ifndef VECMR_MODEL_PHANTOM_H
#define VECMR_MODEL_PHANTOM_H

#include "core/geometry.h"
#include "core/pool.h"

typedef struct spin {
    dvec position;
    double density;       /* ρ: already divided by the isochromats of an image voxel */
    double r1, r2;        /* 1/T1 and 1/T2 in 1/s; 0 for no relaxation */
    double off_resonance; /* Hz */
} spin;

typedef struct phantom phantom;

struct phantom {
    /* Writes the spins of sites [first, first + count), leaving out the empty ones, and returns
     * how many. Any number of threads may call this at once. Sites that are close in number are
     * close in space along every axis, which keeps the readout's grid in the cache. */
    size_t (*spins)(const phantom *self, size_t first, size_t count, spin *out);
    size_t site_count;
    box extent;                /* holds every spin */
    double r1_most;            /* true bounds over all spins, ... */
    double r2_least, r2_most;  /* ... on which the readout's accuracy rests */
    double off_resonance_most; /* the largest magnitude, in Hz */
    bool fills_space;          /* whether spins sample a continuum, rather than being listed */
    size_t isochromats[3];     /* if so: how many distinct places a cell has along each axis */
    dvec cell;                 /* and the size of the cell that they share */
    size_t generators[3];      /* of a rank-1 lattice of places; 0 along an axis without one */
    const phantom *sketch;     /* the same object with fewer sites, if these are very many */
};

/* The phantom on an image grid. Each array has a value a voxel, and may be NULL if not wanted. */
typedef struct phantom_maps {
    float *density; /* the mean density */
    float *r1, *r2; /* means weighted by density; 0 where there is nothing */
} phantom_maps;

/* Quick even for a billion spins, where a well-spread part of them stands for the rest. */
vecmr_status phantom_average(const phantom *p, const grid *image, phantom_maps maps);

#endif
