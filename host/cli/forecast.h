/* The memory and the time that a job will take, from the plans of its stages. */
#ifndef VECMR_CLI_FORECAST_H
#define VECMR_CLI_FORECAST_H

#include "cli/job.h"

typedef struct forecast {
    size_t least_bytes; /* with the smallest batches */
    size_t bytes;       /* the process at its largest, within the runtime's memory */
    double simulating, reconstructing, total; /* s */
    double sampling; /* the part of simulating that goes to making the spins and their fields */
} forecast;

/* Gives the warnings of the plans, and refuses a job that does not fit. Takes about a second. */
vecmr_status forecast_make(const job *j, forecast *out);

/* Only refuses a job that does not fit, and is quick where there is no doubt. */
vecmr_status forecast_require_memory(const job *j);

#endif
