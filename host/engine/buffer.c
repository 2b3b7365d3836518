/* Typed arrays in a back end's memory. */
#include "engine/buffer.h"

void *buffer_make(backend *b, pool *owner, size_t count, size_t size, const void *host_from,
                  vecmr_status *status)
{
    size_t bytes = size_product(count, size);
    void *memory = NULL;
    *status = b->memory->allocate(b, owner, bytes, &memory);
    if (*status == VECMR_OK && host_from)
        *status = b->memory->upload(b, memory, host_from, bytes);
    return *status == VECMR_OK ? memory : NULL;
}
