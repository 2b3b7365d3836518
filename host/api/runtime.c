/* The runtime handle, from options of this version or another. */
#include <string.h>

#include "api/handles.h"
#include "core/inline.h"
#include "core/limits.h"

/* The options of version 1.0 end with `memory`. No version's will come near a page. */
#define LEAST_OPTIONS_SIZE (offsetof(vecmr_runtime_options, memory) + sizeof(size_t))
enum { MOST_OPTIONS_SIZE = 4096 };

/* Members that the caller does not know keep their defaults. Those that we do not must be 0. */
static vecmr_status copy_options(const vecmr_runtime_options *given, vecmr_runtime_options *known)
{
    if (given->size < LEAST_OPTIONS_SIZE || given->size > MOST_OPTIONS_SIZE)
        return BAD_INPUT("the runtime's options give their size as %zu. Initialise them with "
                         "VECMR_RUNTIME_DEFAULTS.",
                         given->size);
    for (size_t i = sizeof *known; i < given->size; i++)
        if (((const unsigned char *)given)[i] != 0)
            return BAD_INPUT("the runtime's options set a member that vecmr " VECMR_VERSION_TEXT
                             " does not have. Install a later version.");
    memcpy(known, given, size_min(given->size, sizeof *known));
    return VECMR_OK;
}

static vecmr_status convert_options(const vecmr_runtime_options *given, runtime_options *out)
{
    static const backend_choice choices[] = {[VECMR_BACKEND_AUTO] = BACKEND_AUTO,
                                             [VECMR_BACKEND_CPU] = BACKEND_CPU,
                                             [VECMR_BACKEND_CUDA] = BACKEND_CUDA};
    vecmr_runtime_options known = VECMR_RUNTIME_DEFAULTS;
    if (given)
        TRY(copy_options(given, &known));
    if ((size_t)known.backend >= COUNT_OF(choices))
        return BAD_INPUT("there is no back end %d. Choose a vecmr_backend.", (int)known.backend);
    if (known.device < 0)
        return BAD_INPUT("there is no device %d. They count from 0.", known.device);
    if (known.threads > LIMIT_THREADS)
        return BAD_INPUT("%zu threads are above the limit of %d.", known.threads, LIMIT_THREADS);
    *out = (runtime_options){.backend = choices[known.backend],
                             .device = known.device,
                             .threads = (int)known.threads,
                             .memory = known.memory};
    return VECMR_OK;
}

vecmr_status vecmr_runtime_create(const vecmr_runtime_options *options, vecmr_runtime **out)
{
    TRY(NOT_NULL(out));
    *out = NULL;
    runtime_options chosen;
    TRY(convert_options(options, &chosen));
    SCOPED_THREADS(chosen.threads);
    vecmr_runtime *made = handle_make(sizeof *made);
    vecmr_status status =
        made ? runtime_open(&made->life.owner, &chosen, &made->where) : VECMR_NO_MEMORY;
    *out = handle_keep_if(status, made);
    return status;
}

void vecmr_runtime_free(vecmr_runtime *handle)
{
    handle_release(handle);
}

vecmr_backend vecmr_runtime_backend(const vecmr_runtime *handle)
{
    bool cuda = handle && strcmp(handle->where.backend_name, "cuda") == 0;
    return cuda ? VECMR_BACKEND_CUDA : VECMR_BACKEND_CPU;
}

const char *vecmr_runtime_device(const vecmr_runtime *handle)
{
    return handle ? handle->where.device_name : "";
}
