/* The configs in configs/paper. */
#ifndef VECMR_TESTS_PAPER_CONFIGS_H
#define VECMR_TESTS_PAPER_CONFIGS_H

#include "support/scan.h"

/* `name` lacks folder and ending. The overrides are as for --set, and end with NULL. */
const experiment *paper_experiment(const char *name, const char *const *overrides);
#define PAPER(name, ...) paper_experiment(name, (const char *[]){__VA_ARGS__, NULL})

/* The model-based image of the experiment's own signal. */
const float complex *paper_image(const experiment *e);

#endif
