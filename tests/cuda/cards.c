/* Two cards in one process. CUDA's current card belongs to the calling thread, so every operation
 * and every release has to choose its own. */
#include <stdlib.h>

#include "cuda/emulated.h"
#include "engine/buffer.h"
#include "engine/gpu.h"
#include "recon/encoding.h"

static backend *other_card;

static void leave_card(void)
{
    size_t bytes;
    ASSERT_OK(other_card->memory->available(other_card, &bytes));
}

#define ASSERT_OK_FROM_ELSEWHERE(call) \
    do {                               \
        leave_card();                  \
        ASSERT_OK(call);               \
    } while (0)

static runtime *second_card(void)
{
    cr_assert(setenv("VECMR_SHIM_CARDS", "2", 1) == 0);
    other_card = emulated_runtime()->backend;
    runtime *where = emulated_runtime();
    ASSERT_OK(gpu_open_module(test_pool(), built_with_cuda("vecmr-cuda-emulated.so"), 1,
                              &where->backend));
    return where;
}

Test(cuda_cards, memory_and_algebra_choose_their_card)
{
    backend *b = second_card()->backend;
    size_t handles = emulated_live_handles();
    pool owner = {0};
    cfloat *x;
    cfloat *y;
    cfloat one = {1, 0};
    double square;
    ASSERT_OK_FROM_ELSEWHERE(BUFFER_NEW(b, &owner, x, 4));
    ASSERT_OK_FROM_ELSEWHERE(BUFFER_NEW(b, &owner, y, 4));
    cr_assert(emulated_live_handles() == handles + 2);
    ASSERT_OK_FROM_ELSEWHERE(b->memory->upload(b, x, &one, sizeof one));
    ASSERT_OK_FROM_ELSEWHERE(b->algebra->fourier(b, (size_t[]){4, 1, 1}, 1, 1, x));
    ASSERT_OK_FROM_ELSEWHERE(b->memory->copy(b, y, x, 4 * sizeof *x));
    ASSERT_OK_FROM_ELSEWHERE(b->algebra->combine(b, 4, 2, x, 1, y));
    ASSERT_OK_FROM_ELSEWHERE(b->memory->zero(b, y, sizeof *y));
    ASSERT_OK_FROM_ELSEWHERE(b->algebra->dot(b, 4, y, y, &square));
    ASSERT_NEAR(square, 3 * 9, 1e-5);
    handles = emulated_live_handles();
    leave_card();
    pool_free(&owner);
    cr_assert(emulated_live_handles() == handles - 2);
}

Test(cuda_cards, an_operator_chooses_its_card)
{
    runtime *where = second_card();
    experiment *e = experiment_of(UNIFORM_SCANNER "image = { fov = [0.2, 0.2]; matrix = [3, 2]; };"
                                                  "sequence = { type = \"gre\"; };");
    size_t handles = emulated_live_handles();
    pool owner = {0};
    encoding *op;
    cfloat *image;
    cfloat *signal;
    float *diagonal;
    double mean;
    ASSERT_OK_FROM_ELSEWHERE(encoding_open(&owner, where, e, ENCODING_PRODUCTS, &op));
    ASSERT_OK(BUFFER_NEW(where->backend, &owner, image, op->length));
    ASSERT_OK(BUFFER_NEW(where->backend, &owner, signal, op->value_count));
    ASSERT_OK(POOL_NEW(&owner, diagonal, op->length));
    ASSERT_OK_FROM_ELSEWHERE(encoding_forward(op, image, signal));
    ASSERT_OK_FROM_ELSEWHERE(encoding_adjoint(op, signal, image));
    ASSERT_OK_FROM_ELSEWHERE(encoding_diagonal(op, diagonal, &mean));
    cr_assert(mean > 0);
    leave_card();
    pool_free(&owner);
    cr_assert(emulated_live_handles() == handles);
}
