/* What a config asks of `analyze` and `sweep`, beside its experiment. */
#ifndef VECMR_MODEL_STUDY_H
#define VECMR_MODEL_STUDY_H

#include "model/experiment.h"
#include "model/samples.h"

typedef enum wish { WISH_IF_CHEAP, WISH_YES, WISH_NO } wish;

/* An experiment that may lack all but its scanner. Without a sequence it has no shots. */
typedef struct design {
    experiment experiment;
    dvec center; /* of the sphere */
    double diameter;
    field_samples rows; /* of the first map in B0, if there is one */
    bool chooses_replicas;
    size_t replicas;
    wish singular_values;
} design;

/* One key of a config, and the values that it takes in turn. */
typedef struct sweep_plan {
    const char *key, *label;
    bool logarithmic;
    size_t count;
    const char **values; /* as a config writes them */
    double *numbers;     /* to plot them at; NULL unless each is or starts with a number */
} sweep_plan;

#endif
