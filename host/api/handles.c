/* The lifetime of handles. An operator counts as a user of its runtime and its experiment. */
#include "api/handles.h"

#include <omp.h>

void *handle_make(size_t size)
{
    pool owner = {0};
    lifetime *life = pool_allocate(&owner, 1, size);
    if (life)
        *life = (lifetime){.owner = owner, .users = 1};
    return life;
}

void handle_release(void *handle)
{
    lifetime *life = handle;
    if (!life || --life->users > 0)
        return;
    pool owner = life->owner;
    pool_free(&owner);
}

void *handle_keep_if(vecmr_status status, void *handle)
{
    if (status == VECMR_OK)
        return handle;
    handle_release(handle);
    return NULL;
}

vecmr_status handle_retain(pool *owner, void *handle)
{
    ((lifetime *)handle)->users++;
    return pool_defer(owner, handle_release, handle);
}

int threads_replace(int count)
{
    int before = omp_get_max_threads();
    if (count > 0)
        omp_set_num_threads(count);
    return before;
}

void threads_restore(const int *count)
{
    omp_set_num_threads(*count);
}
