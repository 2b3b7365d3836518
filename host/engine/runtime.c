/* Chooses a back end, and finds how many threads and how much memory there are. */
#include "engine/runtime.h"

#include <omp.h>
#include <unistd.h>

#include "cpu/cpu.h"

static size_t machine_memory(void)
{
    long pages = sysconf(_SC_PHYS_PAGES);
    long page = sysconf(_SC_PAGESIZE);
    return pages > 0 && page > 0 ? size_product((size_t)pages, (size_t)page) : SIZE_MAX;
}

vecmr_status runtime_open(pool *owner, const runtime_options *options, runtime *out)
{
    *out = (runtime){
        .threads = options->threads > 0 ? options->threads : omp_get_max_threads(),
        .ranks = 1,
        .memory = options->memory ? options->memory : machine_memory(),
    };
    if (options->backend == BACKEND_CUDA)
        return FAIL(VECMR_FAILURE, "this build has no CUDA back end. Use --backend cpu.");
    omp_set_num_threads(out->threads);
    TRY(cpu_open(owner, out->threads, out->memory, &out->backend));
    out->backend_name = out->backend->name;
    out->device_name = out->backend->device;
    return VECMR_OK;
}
