/* A phantom of listed spins, each of which keeps its density. */
#ifndef VECMR_MODEL_PHANTOMS_SPIN_LIST_H
#define VECMR_MODEL_PHANTOMS_SPIN_LIST_H

#include "model/phantoms/body.h"

typedef struct listed_spins {
    size_t count;
    dvec *positions; /* finite */
    tissue *tissues;
} listed_spins;

vecmr_status listed_spins_allocate(pool *owner, size_t count, listed_spins *out);

/* Takes the spins whose density is positive. Each is split into `copies` at one place, which share
 * its density and whose frequencies spread as its T2* asks. */
vecmr_status spin_list_create(pool *owner, const listed_spins *listed, size_t copies,
                              phantom **out);

#endif
