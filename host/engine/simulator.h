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
    size_t spins, batches;
} simulator;

/* Plans the work, with all its warnings, but allocates no batch. `owner` keeps the simulator. */
vecmr_status simulator_plan(pool *owner, const runtime *where, const experiment *e,
                            simulator **out);

vecmr_status simulator_start(pool *owner, simulator *s);

/* Simulates one batch from the front of `sites`. */
vecmr_status simulator_step(simulator *s, site_range *sites);

/* Adds what has been simulated since the last call to fine[chain.fine_count][coil]. */
vecmr_status simulator_drain(simulator *s, cdouble *fine);

#endif
