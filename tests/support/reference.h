/* The matrix method's equations once more, as plainly as they can be put: in double precision, in
 * the scanner's frame, spin by spin and sample by sample. It shares no code with host/physics. */
#ifndef VECMR_TESTS_REFERENCE_H
#define VECMR_TESTS_REFERENCE_H

#include "model/experiment.h"

/* [sample][coil], without filter or noise. */
float complex *reference_signal(const experiment *e);

#endif
