/* Rank-1 lattices: point k of n lies at (k·g mod n)/n along an axis with the generator g. Each g
 * is coprime to n, so that no two points share a coordinate. */
#ifndef VECMR_MODEL_PHANTOMS_RANK1_H
#define VECMR_MODEL_PHANTOMS_RANK1_H

#include <stddef.h>

/* Generators that spread `count` points evenly over 1 to 3 dimensions. The first is 1. */
void rank1_generators(size_t count, size_t dimensions, size_t generators[3]);

#endif
