/* From a signal, [sample][coil], to an image on the experiment's grid, x fastest. */
#ifndef VECMR_RECON_RECONSTRUCT_H
#define VECMR_RECON_RECONSTRUCT_H

#include "engine/runtime.h"
#include "model/experiment.h"

typedef struct reconstruction_report {
    size_t iterations;
    double *residuals; /* [iterations], as docs/reconstruction.md defines them */
    double lambda;     /* the one used, which may have been chosen */
} reconstruction_report;

/* By the experiment's method. `owner` keeps the report's arrays. */
vecmr_status reconstruct(pool *owner, const runtime *where, const experiment *e,
                         const float complex *signal, float complex *image,
                         reconstruction_report *report);

/* What the other ranks do while rank 0 does that. */
vecmr_status reconstruct_assist(const runtime *where, const experiment *e);

/* What a conventional scanner would show, knowing nothing of the real fields. `*made` is false,
 * and the image untouched, if the sampling is not Cartesian. */
vecmr_status reconstruct_fft(const runtime *where, const experiment *e, const float complex *signal,
                             float complex *image, bool *made);

#endif
