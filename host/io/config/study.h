/* The groups `analysis` and `sweep`. */
#ifndef VECMR_IO_CONFIG_STUDY_H
#define VECMR_IO_CONFIG_STUDY_H

#include "io/config/config.h"
#include "model/study.h"

/* Refuses unknown keys in both groups, for the commands that use neither. */
vecmr_status study_check_keys(const setting *root);

/* The whole config, of which only `scanner` is required. */
vecmr_status read_design(pool *owner, setting *root, design *out);

vecmr_status read_sweeps(pool *owner, setting *root, size_t *count, sweep_plan **plans);

#endif
