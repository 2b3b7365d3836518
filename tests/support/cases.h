/* The experiments under tests/data/cases, whose signals come from a lab-frame solver. */
#ifndef VECMR_TESTS_CASES_H
#define VECMR_TESTS_CASES_H

#include "model/experiment.h"

typedef struct reference_case {
    const char *name;
    experiment *experiment;
    const float complex *expected;
    double limit;
} reference_case;

enum { CASE_COUNT = 7 };

reference_case case_load(size_t index);

#endif
