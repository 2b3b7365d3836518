/* Simulating and reconstructing in a test, on the CPU. Arrays live until the test ends. */
#ifndef VECMR_TESTS_SCAN_H
#define VECMR_TESTS_SCAN_H

#include "engine/runtime.h"
#include "support/experiment.h"
#include "support/support.h"

/* The paper's field that is deflected along y, with gradients along z. */
#define DEFLECTED_SCANNER                                              \
    "scanner = { gradients = \"ideal\"; b0 = { type = \"expression\";" \
    " bx = \"-0.05*sin(-0.0270 - 3.3244*y)\"; bz = \"0.05*cos(-0.0270 - 3.3244*y)\"; }; };"

#define UNIFORM_SCANNER "scanner = { b0 = { type = \"uniform\"; value = [0, 0, 0.05]; }; };"

/* `threads` is 0 for all. */
runtime *cpu_runtime(int threads);

size_t value_count(const experiment *e);

/* [sample][coil] */
float complex *signal_on(const runtime *where, const experiment *e);
float complex *signal_of(const experiment *e);

/* By the experiment's method. */
float complex *reconstruction_of(const experiment *e, const float complex *signal);

/* The relative L2 error of an image's magnitude against the phantom. */
double image_error(const experiment *e, const float complex *image);

/* A `phantom` group of one spin of density 1. `more` goes on from "x,y,z,density" and `values`
 * from its position and density. */
const char *one_spin(dvec at, const char *more, const char *values);

/* Config text without an image: tilted and uneven fields, complex coils, relaxing spins, and
 * shots of shaped pulses, ramps and readouts, all drawn from the seed. */
const char *random_config(uint64_t seed, size_t spin_count);

#endif
