/* What the tests of the CUDA back end share. */
#ifndef VECMR_TESTS_CUDA_EMULATED_H
#define VECMR_TESTS_CUDA_EMULATED_H

#include "engine/runtime.h"
#include "support/support.h"

/* The path of a file that the build makes only with the CUDA Toolkit. Skips the test without. */
const char *built_with_cuda(const char *name);

/* The CUDA back end on the host shim, in this process, and the CPU's to hold it against. */
runtime emulated_runtime(void);
runtime reference_runtime(void);

#endif
