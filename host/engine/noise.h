/* White Gaussian noise on a signal. */
#ifndef VECMR_ENGINE_NOISE_H
#define VECMR_ENGINE_NOISE_H

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

/* The root of the mean of |noise|² that lies `snr_db` below the mean of |signal|². */
double noise_for_snr(size_t count, const float complex *signal, double snr_db);

/* Each value's noise depends only on the seed and on its place. */
void noise_add(size_t count, float complex *signal, double deviation, uint64_t seed);

#endif
