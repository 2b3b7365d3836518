/* The products of E before the receiver's filter, over all batches and all ranks. For encoding.c.
 */
#ifndef VECMR_RECON_PRODUCTS_H
#define VECMR_RECON_PRODUCTS_H

#include "recon/encoding.h"

vecmr_status products_make_relay(pool *owner, encoding *op);

/* Makes this rank's batch number `batch` the plan's, and gives its first place in an image. */
vecmr_status products_load(encoding *op, size_t batch, size_t *first);

vecmr_status products_forward(encoding *op, const cfloat *image, cfloat *fine);
vecmr_status products_adjoint(encoding *op, const cfloat *fine, cfloat *image);
vecmr_status products_energy(encoding *op, float *diagonal);

#endif
