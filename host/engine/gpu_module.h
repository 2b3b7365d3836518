/* The one entry point of the CUDA back end, which is a module of its own: merely linking cuBLAS,
 * cuSOLVER and cuFFT would slow every start, and would tie the program to machines with them. */
#ifndef VECMR_ENGINE_GPU_MODULE_H
#define VECMR_ENGINE_GPU_MODULE_H

#include "engine/backend.h"

/* `version` is the caller's, which must be the module's. The module's error messages go to
 * `record`. `owner` closes the back end. */
typedef vecmr_status gpu_module_entry(const char *version, void (*record)(const char *, ...),
                                      pool *owner, int device, backend **out);

/* Added to `device`, which then counts round and round the cards that there are. */
enum { GPU_IN_TURN = 1 << 30 };

#define GPU_MODULE_ENTRY "vecmr_cuda_open"

#endif
