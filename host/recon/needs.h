/* The memory and the time that a reconstruction will take. `op` is planned, and not started. */
#ifndef VECMR_RECON_NEEDS_H
#define VECMR_RECON_NEEDS_H

#include "recon/encoding.h"

/* Host memory beside the operator's batch: the least that will do, and what it would like. */
size_t solver_least_bytes(const encoding *op, const reconstruction_settings *settings);
size_t solver_wanted_bytes(const encoding *op, const reconstruction_settings *settings);

/* For all of the settings' iterations, measured on a little of the real work. */
vecmr_status solver_seconds(const encoding *op, const experiment *e, double *seconds);

#endif
