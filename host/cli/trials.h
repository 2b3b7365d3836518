/* The small experiments of `vecmr selftest`, which together reach every kernel and solver. */
#ifndef VECMR_CLI_TRIALS_H
#define VECMR_CLI_TRIALS_H

#include <complex.h>

#include "engine/runtime.h"
#include "model/experiment.h"

typedef struct trial_values {
    size_t count;
    float complex *items;
} trial_values;

/* What a trial is worked out from. The reference makes any input, so that both sides get one. */
typedef struct trial_setup {
    pool *owner;
    const runtime *where, *reference;
    const experiment *experiment;
} trial_setup;

typedef vecmr_status trial_method(const trial_setup *setup, trial_values *out);

typedef struct trial {
    const char *name;
    const char *scan, *settings; /* config text */
    trial_method *method;
    trial_method *expected; /* on the reference; NULL for the same method */
    double limit;
} trial;

extern const trial trials[];
extern const size_t trial_count;

/* Simulations that are large enough to be timed. */
extern const trial timed_trials[];
extern const size_t timed_trial_count;

/* The experiment of a trial, with so many isochromats a voxel along both x and y. */
vecmr_status trial_experiment(pool *owner, const trial *t, size_t isochromats, experiment *out);

/* |values − expected| / |expected| */
vecmr_status trial_error(const trial *t, const runtime *where, const runtime *reference,
                         double *error);

#endif
