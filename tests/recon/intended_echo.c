/* A spin echo whose refocusing pulse falls short leaves a free decay, which a voxel dephases. */
#include "support/scan.h"

static double error_with(const char *intended_echo)
{
    const experiment *e = experiment_of(
        UNIFORM_SCANNER "image = { fov = [0.2, 0.01]; matrix = [32, 1]; };"
                        "phantom = { type = \"box\"; size = [0.10625, 1]; isochromats = [16, 1]; };"
                        "sequence = { type = \"blocks\"; drive = { gx = 0.003758; }; shots = (("
                        "  { duration = 1e-6; rf = { flip = 90; }; }, { duration = 1e-3; },"
                        "  { duration = 1e-6; rf = { flip = 140; }; }, { duration = 0.5e-3; },"
                        "  { duration = 1e-3; adc = { samples = 32; }; })); };"
                        "reconstruction = { intended_echo = %s; };",
        intended_echo);
    double error = image_error(e, reconstruction_of(e, signal_of(e)));
    cr_log_info("intended_echo = %s: %.3f", intended_echo, error);
    return error;
}

Test(intended_echo, a_model_without_the_free_decay_has_no_false_echo)
{
    ASSERT_BELOW(error_with("true"), fmin(0.06, error_with("false") / 3));
}
