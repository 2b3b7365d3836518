/* What the tests of sequences share. */
#ifndef VECMR_TESTS_SEQUENCES_PLAYED_H
#define VECMR_TESTS_SEQUENCES_PLAYED_H

#include "support/scan.h"

#define GAMMA_BAR (PROTON_GAMMA / TWO_PI)

/* B0 along z with ideal gradients. With these coils the signal is Σ(Mx + iMy). */
#define IDEAL_SCANNER(tesla)                                                 \
    "scanner = { b0 = { type = \"uniform\"; value = [0, 0, " #tesla "]; }; " \
    "gradients = \"ideal\"; rx = ( { type = \"uniform\"; value = [1, 0, 0]; } ); };\n"

/* NULL if the sampling is not Cartesian. */
const float complex *fft_image_of(const experiment *e);
/* The image_error of that image, which must exist. */
double fft_error(const experiment *e);
/* The image_error after the best real scale. */
double scaled_error(const experiment *e, const float complex *image);

/* The settings of a phantom with these rows of x, y, z, density, t1, t2, off_resonance. */
const char *listed_phantom(const char *rows);
/* The settings of a sequence with this Pulseq text. */
const char *pulseq_sequence(const char *text);
/* The same for one of the outside samples. */
const char *pulseq_sample(const char *name);

#endif
