/* The inverse Fourier sum from evenly spaced k to evenly spaced x, whatever the two spacings. */
#ifndef VECMR_RECON_CHIRP_H
#define VECMR_RECON_CHIRP_H

#include <complex.h>

#include "engine/backend.h"

/* Point n lies at first + n·step. */
typedef struct even_points {
    size_t count;
    double first, step;
} even_points;

/* out[j][row] = Σ_n in[row][n]·exp(2πi k_n x_j), in host memory. The result is transposed, so
 * that three calls take a volume through its three axes. */
vecmr_status chirp_transform(backend *b, even_points k, even_points x, size_t rows,
                             const float complex *in, float complex *out);

#endif
