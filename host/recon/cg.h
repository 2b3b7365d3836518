/* Conjugate gradients on |s − Eρ|² + λ|ρ − prior|², a step at a time. */
#ifndef VECMR_RECON_CG_H
#define VECMR_RECON_CG_H

#include "recon/encoding.h"

typedef struct cg_state {
    encoding *op;
    cfloat *image;
    const cfloat *prior; /* NULL for 0 */
    float lambda;        /* absolute */
    float *weights;      /* of the preconditioner */
    cfloat *misfit;      /* s − Eρ */
    cfloat *change, *gradient, *scaled, *direction;
    double steepness, alignment; /* |gradient|², and gradient·scaled */
    double step, kept;           /* α and β of the last step */
} cg_state;

/* Starts from ρ = 0, to which it sets `image`. `host_diagonal` is that of EᴴE, for a Jacobi
 * preconditioner, or NULL for none. */
vecmr_status cg_begin(pool *owner, encoding *op, const float *host_diagonal, double lambda,
                      const cfloat *signal, cfloat *image, cg_state *out);

/* Forgets the earlier directions, as it must when the prior has changed. */
vecmr_status cg_restart(cg_state *cg);

vecmr_status cg_step(cg_state *cg);

#endif
