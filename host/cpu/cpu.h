/* The CPU back end: SIMD across spins, and OpenMP across tiles. */
#ifndef VECMR_CPU_CPU_H
#define VECMR_CPU_CPU_H

#include "engine/backend.h"

/* The instruction sets that this machine can run, best first; NULL after the last. */
const char *cpu_instruction_set(size_t index);

/* Takes the best of them, unless the environment's VECMR_ISA names another. `memory` is what
 * `available` reports. */
vecmr_status cpu_open(pool *owner, int threads, size_t memory, backend **out);
/* The same on the set that every machine has. */
vecmr_status cpu_open_baseline(pool *owner, int threads, size_t memory, backend **out);

#endif
