/* Typed arrays in a back end's memory. */
#ifndef VECMR_ENGINE_BUFFER_H
#define VECMR_ENGINE_BUFFER_H

#include "engine/backend.h"

/* `count` items, copied from the host's array, or zeroed if that is NULL. NULL on failure, with
 * the reason in `*status`. */
void *buffer_make(backend *b, pool *owner, size_t count, size_t size, const void *host_from,
                  vecmr_status *status);

#define BUFFER_FROM(b, owner, pointer, count, host_from)                                \
    __extension__({                                                                     \
        vecmr_status made_;                                                             \
        (pointer) = buffer_make(b, owner, count, sizeof *(pointer), host_from, &made_); \
        made_;                                                                          \
    })
#define BUFFER_NEW(b, owner, pointer, count) BUFFER_FROM(b, owner, pointer, count, NULL)

#endif
