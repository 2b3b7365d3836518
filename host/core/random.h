/* Random numbers that depend only on a seed and an index, and so not on threads or ranks. */
#ifndef VECMR_CORE_RANDOM_H
#define VECMR_CORE_RANDOM_H

#include <stdint.h>

#include "core/inline.h"

/* Number `index` of the SplitMix64 stream that starts from `seed`. */
VECMR_INLINE uint64_t random_bits(uint64_t seed, uint64_t index)
{
    uint64_t x = seed + (index + 1) * 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

/* Uniform in [0, 1). */
VECMR_INLINE double random_fraction(uint64_t seed, uint64_t index)
{
    return (double)(random_bits(seed, index) >> 11) * 0x1p-53;
}

#endif
