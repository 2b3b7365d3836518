/* Chooses a back end, and finds how many threads and how much memory there are. */
#include "engine/runtime.h"

#include <omp.h>
#include <unistd.h>

#include "core/log.h"
#include "cpu/cpu.h"
#include "engine/gpu.h"

static size_t machine_memory(void)
{
    long pages = sysconf(_SC_PHYS_PAGES);
    long page = sysconf(_SC_PAGESIZE);
    return pages > 0 && page > 0 ? size_product((size_t)pages, (size_t)page) : SIZE_MAX;
}

static vecmr_status open_backend(pool *owner, const runtime_options *options, runtime *out)
{
    if (options->backend == BACKEND_CPU)
        return cpu_open(owner, out->threads, out->memory, &out->backend);
    vecmr_status status = gpu_open(owner, options->device, &out->backend);
    if (status == VECMR_OK && options->backend == BACKEND_AUTO)
        NOTE("using the CUDA back end, since GPU %d (%s) is there.", options->device,
             out->backend->device);
    if (status == VECMR_OK || status == VECMR_BAD_INPUT)
        return status;
    if (options->backend == BACKEND_CUDA)
        return FAIL(status, "--backend cuda: %s Meanwhile, --backend cpu needs no GPU.",
                    error_message());
    NOTE("using the CPU back end, since %s", error_message());
    return cpu_open(owner, out->threads, out->memory, &out->backend);
}

vecmr_status runtime_open(pool *owner, const runtime_options *options, runtime *out)
{
    *out = (runtime){
        .threads = options->threads > 0 ? options->threads : omp_get_max_threads(),
        .ranks = 1,
        .memory = options->memory ? options->memory : machine_memory(),
    };
    omp_set_num_threads(out->threads);
    TRY(open_backend(owner, options, out));
    out->backend_name = out->backend->name;
    out->device_name = out->backend->device;
    return VECMR_OK;
}
