/* A pool is a doubly linked list of heap blocks. */
#include "core/pool.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include <sanitizer/asan_interface.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20 };

/* Lies directly before the memory that the caller sees. */
typedef struct pool_block {
    struct pool_block *older, *newer;
    void *allocation;
    void (*release)(void *);
    void *handle;
} pool_block;

size_t size_product(size_t a, size_t b)
{
    size_t product;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

/* They spare a large array most page faults. It is only advice, so a refusal is no failure. */
static void ask_for_huge_pages(char *memory, size_t bytes)
{
    size_t before = (HUGE_PAGE - (uintptr_t)memory % HUGE_PAGE) % HUGE_PAGE;
    if (bytes >= before + HUGE_PAGE)
        (void)madvise(memory + before, (bytes - before) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
}

void *pool_allocate(pool *owner, size_t count, size_t size)
{
    size_t bytes = size_product(count, size);
    size_t spare = sizeof(pool_block) + ALIGNMENT;
    /* calloc leaves large blocks untouched, so pages that are never used cost nothing. */
    char *allocation = bytes < PTRDIFF_MAX / 2 ? calloc(1, bytes + spare) : NULL;
    if (!allocation) {
        error_record("out of memory: %.3g GB could not be allocated. "
                     "Make the problem smaller, or use a machine with more memory.",
                     (double)count * (double)size * 1e-9);
        return NULL;
    }
    size_t slack = (uintptr_t)(allocation + spare) % ALIGNMENT;
    char *memory = allocation + spare - slack;
    ask_for_huge_pages(memory, bytes);
    ASAN_POISON_MEMORY_REGION(memory + bytes, slack);
    pool_block *block = (pool_block *)(void *)memory - 1;
    *block = (pool_block){.older = owner->newest, .allocation = allocation};
    if (owner->newest)
        owner->newest->newer = block;
    owner->newest = block;
    return memory;
}

void pool_free(pool *owner)
{
    pool_block *block = owner->newest;
    owner->newest = NULL;
    while (block) {
        pool_block *older = block->older;
        if (block->release)
            block->release(block->handle);
        free(block->allocation);
        block = older;
    }
}

void *pool_reserve(pool *owner, void *array, size_t *capacity, size_t needed, size_t size)
{
    if (array && needed <= *capacity)
        return array;
    size_t doubled = size_product(*capacity, 2);
    size_t larger = needed > doubled ? needed : doubled;
    void *moved = pool_allocate(owner, larger, size);
    if (!moved)
        return NULL;
    if (array) {
        memcpy(moved, array, *capacity * size);
        pool_block *old = (pool_block *)array - 1;
        old->newer->older = old->older;
        if (old->older)
            old->older->newer = old->newer;
        free(old->allocation);
    }
    *capacity = larger;
    return moved;
}

vecmr_status pool_defer(pool *owner, void (*release)(void *), void *handle)
{
    if (!pool_allocate(owner, 0, 1)) {
        release(handle);
        return VECMR_NO_MEMORY;
    }
    owner->newest->release = release;
    owner->newest->handle = handle;
    return VECMR_OK;
}

vecmr_status pool_printf(pool *owner, const char **text, const char *format, ...)
{
    char *made = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&made, format, arguments);
    va_end(arguments);
    if (length < 0)
        return FAIL(VECMR_NO_MEMORY, "out of memory for a line of text");
    *text = made;
    return pool_defer(owner, free, made);
}
