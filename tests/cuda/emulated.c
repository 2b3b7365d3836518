/* What the tests of the CUDA back end share. */
#include "cuda/emulated.h"

#include <stdlib.h>
#include <unistd.h>

#include "engine/gpu.h"

const char *built_with_cuda(const char *name)
{
    const char *path = text_of("%s/%s", BUILD_FOLDER, name);
    if (access(path, R_OK) != 0)
        cr_skip_test("%s was not built; it needs the CUDA Toolkit", path);
    return path;
}

runtime reference_runtime(void)
{
    runtime where;
    ASSERT_OK(runtime_open(test_pool(), &(runtime_options){BACKEND_CPU, .threads = 1}, &where));
    return where;
}

static void free_test_pool(void)
{
    pool_free(test_pool());
}

runtime emulated_runtime(void)
{
    const char *module = built_with_cuda("vecmr-cuda-emulated.so");
    runtime where = reference_runtime();
    ASSERT_OK(gpu_open_module(test_pool(), module, 0, &where.backend));
    cr_assert(atexit(free_test_pool) == 0); /* before the shim looks for leaks */
    where.backend_name = where.backend->name;
    where.device_name = where.backend->device;
    return where;
}
