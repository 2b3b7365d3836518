/* What the drawing of a sequence shows, by which changes to the sequence change the picture. */
#include "report/merit_report.h"
#include "support/scan.h"

static const char *picture_of(double early, double late)
{
    const experiment *e = experiment_of(
        UNIFORM_SCANNER
        "sequence = { type = \"blocks\"; shots = (("
        "{ duration = 1; drive = { gx = %g; }; }, { duration = 1; drive = { gx = "
        "%g; }; }, { duration = 0.1; adc = { samples = 2; }; drive = { gx = 1; }; })); };",
        early, late);
    const char *path = scratch_path(text_of("%g-%g.png", early, late));
    ASSERT_OK(sequence_draw(path, "", e, &(k_paths){0}));
    return path;
}

Test(sequence_figure, only_the_end_of_a_long_polarisation_is_drawn)
{
    const char *plain = picture_of(0.5, 0.4);
    cr_assert_eq(run_command("cmp %s %s", plain, picture_of(0.52, 0.4)).status, 0);
    cr_assert_eq(run_command("cmp %s %s", plain, picture_of(0.5, 0.42)).status, 1);
}
