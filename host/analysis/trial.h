/* The reconstruction, set up once, for trials on made-up signals. All of them are relative. */
#ifndef VECMR_ANALYSIS_TRIAL_H
#define VECMR_ANALYSIS_TRIAL_H

#include "analysis/parts.h"
#include "recon/solvers.h"

typedef struct trial {
    experiment e; /* with a relative receiver */
    encoding *op;
    float *diagonal; /* of EᴴE, in the operator's order */
    double mean_diagonal;
    double lambda;
    float complex *clean;   /* the phantom's signal, on the host; NULL if it was not simulated */
    double noise;           /* 0 if it is not known */
    cfloat *signal, *image; /* on the back end */
} trial;

/* Solves for `t->signal` into `t->image`, by conjugate gradients. It stops early at a misfit of
 * `noise`, if that is positive and the settings ask for it. */
vecmr_status trial_solve(const trial *t, double noise);

vecmr_status map_noise(const analysis *a, const trial *t, size_t replicas);
vecmr_status map_point_spread(const analysis *a, const trial *t);

#endif
