/* Checked allocation. A pool owns blocks and library handles, and gives them all back at once,
 * so that an early return leaks nothing. One thread at a time may use a pool. */
#ifndef VECMR_CORE_POOL_H
#define VECMR_CORE_POOL_H

#include <stdbool.h>
#include <stddef.h>

#include "core/error.h"

typedef struct pool {
    struct pool_block *newest;
} pool;

/* Releases everything, newest first. The pool can be used again. */
void pool_free(pool *owner);

/* Declares a pool that is freed when its scope ends. */
#define SCOPED_POOL(name) pool name __attribute__((cleanup(pool_free))) = {0}

/* Zeroed and aligned to 64 bytes, also for a count of 0. NULL, with a message, on failure. */
void *pool_allocate(pool *owner, size_t count, size_t size) __attribute__((malloc));
#define POOL_NEW(owner, pointer, count) \
    (((pointer) = pool_allocate(owner, count, sizeof *(pointer))) ? VECMR_OK : VECMR_NO_MEMORY)

/* Makes room for `needed` items in an array of this pool, which starts as NULL with capacity 0.
 * New items are zero. Returns the array, which may have moved, or NULL. */
void *pool_reserve(pool *owner, void *array, size_t *capacity, size_t needed, size_t size);
#define POOL_RESERVE(owner, pointer, capacity, needed)                                  \
    (((pointer) = pool_reserve(owner, pointer, &(capacity), needed, sizeof *(pointer))) \
         ? VECMR_OK                                                                     \
         : VECMR_NO_MEMORY)

/* Calls release(handle) when the pool is freed, or at once if that cannot be arranged. */
vecmr_status pool_defer(pool *owner, void (*release)(void *), void *handle);

vecmr_status pool_printf(pool *owner, const char **text, const char *format, ...) PRINTF_LIKE(3, 4);

/* a·b, or SIZE_MAX if that overflows, which every limit and every allocation then refuses. */
size_t size_product(size_t a, size_t b);

#endif
