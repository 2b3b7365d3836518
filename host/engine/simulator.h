/* A simulation that is planned once, and then takes the phantom's sites a batch at a time. */
#ifndef VECMR_ENGINE_SIMULATOR_H
#define VECMR_ENGINE_SIMULATOR_H

#include "engine/batch.h"
#include "engine/receiver.h"

typedef struct simulator {
    const runtime *where;
    scene scene;
    receiver chain;
    /* The one that the method takes is filled in. */
    program code;
    bloch_program bloch;
    size_t batch_spins;

    /* From simulator_start on. */
    batcher batcher;
    plan *plan;
    double *rows;
    cdouble *pending; /* the Bloch method's sum, before the mixer */
    size_t loaded;    /* the spins of the present batch */
    size_t spins, batches;
} simulator;

/* Plans the work, with all its warnings, but allocates no batch. `owner` keeps the simulator. */
vecmr_status simulator_plan(pool *owner, const runtime *where, const experiment *e,
                            simulator **out);

/* Fine samples times coils. */
size_t simulator_value_count(const simulator *s);

/* The host memory that a whole simulation takes beyond the plan, with batches of `spins`. */
size_t simulator_bytes(const simulator *s, size_t spins);

/* Chooses the batch anew, given that `held` of those bytes have been taken already. */
void simulator_fit(simulator *s, size_t held);

vecmr_status simulator_start(pool *owner, simulator *s);

/* Makes one batch from the front of `sites`, and takes it through the sequence. */
vecmr_status simulator_load(simulator *s, site_range *sites);
vecmr_status simulator_run(simulator *s);

/* Adds what has been simulated since the last call to fine[chain.fine_count][coil]. */
vecmr_status simulator_drain(simulator *s, cdouble *fine);

#endif
