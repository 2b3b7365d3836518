/* The keys of `receiver` that put the signal in volts. */
#ifndef VECMR_IO_CONFIG_VOLTS_H
#define VECMR_IO_CONFIG_VOLTS_H

#include "io/config/config.h"
#include "model/experiment.h"

#define VOLTS_KEYS                                                                      \
    "temperature resistance coil_temperature noise_figure_db spin_density spin_volume " \
    "nuclear_spin"

/* Whether the `receiver` group, which may be NULL, has any of them. */
bool asks_for_volts(const setting *group);

/* Completes an experiment that has its settings, scanner and phantom. */
vecmr_status read_volts(setting *group, experiment *e);

#endif
