/* A phantom of listed spins, each of which keeps its density. */
#ifndef VECMR_MODEL_PHANTOMS_SPIN_LIST_H
#define VECMR_MODEL_PHANTOMS_SPIN_LIST_H

#include "model/phantoms/body.h"

/* Copies the spins whose density is positive. Positions must be finite. T2* is not used. */
vecmr_status spin_list_create(pool *owner, size_t count, const dvec *positions,
                              const tissue *tissues, phantom **out);

#endif
