/* How every kernel is launched: a thread for each item, in blocks of one tile's size, and in as
 * many launches as it takes to keep each of them short. */
#ifndef VECMR_CUDA_LAUNCH_CUH
#define VECMR_CUDA_LAUNCH_CUH

#include <algorithm>

#include "device.h"

constexpr unsigned BLOCK = TILE_SPINS;

/* Six blocks are half of the 1536 threads that a multiprocessor of sm_86 holds. */
#define HOT_KERNEL __global__ void __launch_bounds__(BLOCK, 6)
#define KERNEL __global__ void __launch_bounds__(BLOCK)
#define DEVICE_INLINE static __device__ __forceinline__

/* The items of one launch, and every kernel's first parameter. `first` is a multiple of BLOCK. */
struct slice {
    size_t first, end;
};

DEVICE_INLINE size_t item_of(slice items)
{
    return items.first + (size_t)blockIdx.x * BLOCK + threadIdx.x;
}

/* `work` is roughly the instructions that one item takes. A launch has at least a block for each
 * multiprocessor, since fewer would end no sooner. */
template <typename... Parameters, typename... Arguments>
vecmr_status launch(const gpu *card, void (*kernel)(slice, Parameters...), size_t count,
                    double work, const Arguments &...arguments)
{
    double blocks = std::min(card->launch_work / (work * BLOCK), (double)INT32_MAX);
    size_t step = size_max((size_t)blocks / card->processors, 1) * card->processors * BLOCK;
    for (size_t first = 0; first < count; first += step) {
        slice items = {first, size_min(first + step, count)};
        cudaLaunchConfig_t config = {};
        config.gridDim = dim3((unsigned)size_groups(items.end - first, BLOCK));
        config.blockDim = dim3(BLOCK);
        config.stream = card->stream;
        CHECK(cudaLaunchKernelEx(&config, kernel, items, arguments...));
    }
    return VECMR_OK;
}

/* The `work` of a kernel that only streams through memory. */
constexpr double STREAMING_WORK = 400;

#endif
