/* How far a simulation has come: all that it takes to carry on, with any number of ranks. */
#ifndef VECMR_ENGINE_TALLY_H
#define VECMR_ENGINE_TALLY_H

#include <pthread.h>

#include "engine/simulator.h"

/* Rank 0 keeps it. Another thread may read it at any time while it holds the lock. */
typedef struct tally {
    pthread_mutex_t lock;
    pool *owner;                   /* of the values */
    size_t site_count, sites_done; /* the first so many are in the sum */
    size_t spins;                  /* that those hold */
    size_t value_count;            /* 0 until a simulation has started */
    cdouble *values;               /* [fine sample][coil], mixed */
} tally;

#define TALLY_IN(pool) ((tally){.lock = PTHREAD_MUTEX_INITIALIZER, .owner = (pool)})

/* Simulates the sites that are not in the tally yet, shared among the ranks, and adds them. */
vecmr_status tally_complete(tally *t, simulator *s);

#endif
