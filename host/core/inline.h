/* Marks the small functions that both the host compiler and nvcc compile. */
#ifndef VECMR_CORE_INLINE_H
#define VECMR_CORE_INLINE_H

#include <stddef.h>

#ifdef __CUDACC__
#define VECMR_INLINE static __host__ __device__ __forceinline__
#else
#define VECMR_INLINE static inline __attribute__((always_inline, unused))
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

VECMR_INLINE size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

VECMR_INLINE size_t size_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* How many groups of `group` it takes to hold `count`. */
VECMR_INLINE size_t size_groups(size_t count, size_t group)
{
    return count / group + (count % group != 0);
}

#endif
