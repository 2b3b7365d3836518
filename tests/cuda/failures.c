/* Each call to CUDA in turn is made to fail. That must be reported, and leave nothing behind. */
#include "cuda/emulated.h"
#include "engine/simulate.h"
#include "recon/reconstruct.h"

enum { VOXELS = 6 };

/* Only the waits before a release cannot report a failure: those of each plan and the card. */
enum { MOST_UNREPORTED = 5 };

static vecmr_status scan_once(const experiment *e, float complex image[VOXELS])
{
    SCOPED_POOL(owner);
    runtime card;
    float complex signal[VOXELS];
    simulation_report simulated;
    reconstruction_report solved;
    TRY(emulated_open(&owner, &card));
    TRY(simulate(&card, e, signal, &simulated));
    return reconstruct(&owner, &card, e, signal, image, &solved);
}

static void assert_every_call_is_checked(const char *simulation, const char *method)
{
    experiment *e =
        experiment_of(UNIFORM_SCANNER
                      "image = { fov = [0.2, 0.2]; matrix = [3, 2]; };"
                      "phantom = { type = \"box\"; };"
                      "sequence = { type = \"gre\"; rf = { duration = 1e-6; }; };"
                      "simulation = { %s }; reconstruction = { method = \"%s\"; iterations = 1; };",
                      simulation, method);
    float complex *expected = reconstruction_of(e, signal_of(e));
    size_t unreported = 0;
    size_t call = 0;
    for (bool was_reached = true; was_reached;) {
        float complex image[VOXELS];
        emulated_fail_call(++call);
        vecmr_status status = scan_once(e, image);
        was_reached = emulated_fail_call(0) == 0;
        cr_assert(emulated_live_handles() == 0, "a leak after call %zu", call);
        if (status == VECMR_OK)
            ASSERT_BELOW(relative_error(VOXELS, image, expected), 1e-4);
        else
            cr_assert(was_reached && status == VECMR_FAILURE &&
                          (strstr(error_message(), "the GPU failed in") ||
                           strstr(error_message(), "driver does not start")),
                      "call %zu: %s", call, error_message());
        unreported += was_reached && status == VECMR_OK;
    }
    cr_assert(call > 50 && unreported <= MOST_UNREPORTED, "%zu of %zu", unreported, call);
}

Test(cuda_failures, in_spreading_and_cg_are_reported)
{
    assert_every_call_is_checked("readout = \"spread\";", "cg");
}

Test(cuda_failures, in_direct_sums_and_block_art_are_reported)
{
    assert_every_call_is_checked("readout = \"direct\";", "block_art");
}

Test(cuda_failures, in_the_bloch_method_and_the_svd_are_reported)
{
    assert_every_call_is_checked("method = \"bloch\";", "direct");
}
