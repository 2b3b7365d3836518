/* The readers behind raw_read. Those that fill a signal leave the path out of their errors. */
#ifndef VECMR_IO_RESULTS_MEASURED_H
#define VECMR_IO_RESULTS_MEASURED_H

#include "io/array.h"
#include "io/hdf5.h"
#include "model/experiment.h"

/* What is to be filled, and what it must fit. */
typedef struct signal_target {
    const char *path; /* for warnings */
    const sequence *sequence;
    size_t coils;
    float complex *signal; /* [sample][coil] */
} signal_target;

/* Refuses a later format of ours, and warns of another carrier. A missing header passes. */
vecmr_status raw_header_compare(const char *path, hid_t file, const scanner *hardware);

vecmr_status signal_from_ismrmrd(hid_t file, const signal_target *target);

/* `last_fastest` tells how the program that wrote the array runs through it: NumPy with the last
 * index fastest, MATLAB with the first. That is taken as the order of time. */
vecmr_status signal_from_array(const array *a, bool last_fastest, const signal_target *target);

#endif
