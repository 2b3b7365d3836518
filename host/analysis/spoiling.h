/* Whether a phantom has enough isochromats for the spoilers and crushers of a sequence. A row of n
 * isochromats comes back into phase after n cycles across its voxel, where real tissue never does.
 */
#ifndef VECMR_ANALYSIS_SPOILING_H
#define VECMR_ANALYSIS_SPOILING_H

#include "model/experiment.h"

typedef struct spoiling_report {
    double false_echo; /* the strongest, as a part of the signal; 0 if none reaches 1 % */
    size_t enough[3];  /* if there is one: a grid of isochromats that gives none, or 0 */
} spoiling_report;

/* A list of spins, or no phantom at all, has no false echoes. */
vecmr_status spoiling_assess(const experiment *e, spoiling_report *out);

/* Warns of false echoes, and names the isochromats that would do. */
vecmr_status spoiling_warn(const experiment *e);

#endif
