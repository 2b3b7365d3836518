/* Device memory, and the copies to and from it. */
#include "device.h"

namespace
{
constexpr size_t RELAY_BYTES = (size_t)1 << 20;

/* `owner` may be freed by another thread, where cudaFree alone would start a context on card 0. */
vecmr_status allocate(backend *self, pool *owner, size_t bytes, void **memory)
{
    TRY(make_current(gpu_of(self)));
    TRY(device_allocate(gpu_of(self), owner, bytes, memory));
    return pool_defer(
        owner, [](void *card) { (void)cudaSetDevice(static_cast<gpu *>(card)->index); }, self);
}

vecmr_status upload(backend *self, void *to, const void *host_from, size_t bytes)
{
    TRY(make_current(gpu_of(self)));
    return device_upload(gpu_of(self), to, host_from, bytes);
}

vecmr_status download(backend *self, void *host_to, const void *from, size_t bytes)
{
    TRY(make_current(gpu_of(self)));
    return device_download(gpu_of(self), host_to, from, bytes);
}

vecmr_status copy(backend *self, void *to, const void *from, size_t bytes)
{
    TRY(make_current(gpu_of(self)));
    CHECK(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, gpu_of(self)->stream));
    return VECMR_OK;
}

vecmr_status zero(backend *self, void *memory, size_t bytes)
{
    TRY(make_current(gpu_of(self)));
    return device_zero(gpu_of(self), static_cast<char *>(memory), bytes);
}

vecmr_status available(backend *self, size_t *host_bytes)
{
    TRY(make_current(gpu_of(self)));
    size_t total = 0;
    CHECK(cudaMemGetInfo(host_bytes, &total));
    return VECMR_OK;
}
} // namespace

const memory_operations cuda_memory_operations = {allocate, upload, download,
                                                  copy,     zero,   available};

/* cudaFree waits for the work that may still use the memory. */
vecmr_status device_allocate(gpu *card, pool *owner, size_t bytes, void **memory)
{
    bytes = size_max(bytes, 1);
    vecmr_status status = check(cudaMalloc(memory, bytes), "cudaMalloc");
    if (status == VECMR_NO_MEMORY)
        return FAIL(status,
                    "the GPU is out of memory: %.3g GB more could not be allocated. Close other "
                    "programs that use it, make the problem smaller, or use --backend cpu.",
                    (double)bytes * 1e-9);
    TRY(status);
    TRY(pool_defer(
        owner, [](void *made) { (void)cudaFree(made); }, *memory));
    return device_zero(card, static_cast<char *>(*memory), bytes);
}

vecmr_status make_pinned(pool *owner, size_t bytes, pinned_buffer *buffer)
{
    vecmr_status status = check(cudaMallocHost(&buffer->bytes, bytes), "cudaMallocHost");
    if (status == VECMR_NO_MEMORY)
        return FAIL(status,
                    "out of memory: %.3g GB could not be pinned for the GPU. Close other programs, "
                    "or use --backend cpu.",
                    (double)bytes * 1e-9);
    TRY(status);
    TRY(pool_defer(
        owner, [](void *made) { (void)cudaFreeHost(made); }, buffer->bytes));
    return make_event(owner, &buffer->read);
}

vecmr_status open_relays(gpu *card)
{
    for (pinned_buffer &relay : card->relays)
        TRY(make_pinned(&card->resources, RELAY_BYTES, &relay));
    return VECMR_OK;
}

/* Through pinned memory, so that the caller has its array back without waiting for the card. */
vecmr_status device_upload(gpu *card, void *to, const void *host_from, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += RELAY_BYTES) {
        size_t part = size_min(RELAY_BYTES, bytes - done);
        const pinned_buffer &relay = card->relays[card->next_relay++ % 2];
        CHECK(cudaEventSynchronize(relay.read));
        memcpy(relay.bytes, static_cast<const char *>(host_from) + done, part);
        CHECK(cudaMemcpyAsync(static_cast<char *>(to) + done, relay.bytes, part,
                              cudaMemcpyHostToDevice, card->stream));
        CHECK(cudaEventRecord(relay.read, card->stream));
    }
    return VECMR_OK;
}

vecmr_status device_download(gpu *card, void *host_to, const void *from, size_t bytes)
{
    CHECK(cudaMemcpyAsync(host_to, from, bytes, cudaMemcpyDeviceToHost, card->stream));
    return wait_for(card);
}

vecmr_status reserve_scratch(gpu *card, size_t bytes)
{
    scratch_space *space = &card->scratch;
    if (space->size > 0 && bytes <= space->size)
        return VECMR_OK;
    pool_free(&space->memory);
    space->size = 0;
    TRY(device_allocate(card, &space->memory, bytes, &space->bytes));
    space->size = bytes;
    return VECMR_OK;
}
