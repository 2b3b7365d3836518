/* The warning that a phantom has too few isochromats for a sequence's spoilers. */
#include "analysis/spoiling.h"
#include "sequences/played.h"

/* 30 pulses of 30°, 10 ms apart, each followed by a sample and then by a spoiler of two cycles
 * across the voxel of 5 mm. */
static const experiment *spoiled_train(const char *axis, const char *tissue)
{
    const char *blocks = "";
    for (int n = 0; n < 30; n++)
        blocks = text_of("%s%s{ duration = 1e-5; rf = { flip = 30; phase = %d; }; },"
                         "{ duration = 1e-5; adc = { samples = 1; }; },"
                         "{ duration = 0.01; drive = { g%s = %.17g; }; }",
                         blocks, n ? "," : "", 117 * n * (n + 1) / 2 % 360, axis,
                         400 / (GAMMA_BAR * 0.01));
    return experiment_of(IDEAL_SCANNER(3) "image = { fov = [0.005, 0.005]; matrix = [1, 1]; };"
                                          "phantom = { type = \"box\"; t1 = 1; %s };"
                                          "sequence = { type = \"blocks\"; shots = ( ( %s ) ); };",
                         tissue, blocks);
}

static spoiling_report assessed(const experiment *e)
{
    spoiling_report report;
    ASSERT_OK(spoiling_assess(e, &report));
    return report;
}

Test(spoiling, the_count_that_is_named_removes_the_false_echoes)
{
    const experiment *few = spoiled_train("z", "t2 = 0.05; isochromats = [1, 1, 4];");
    size_t count = assessed(few).enough[2];
    logged();
    ASSERT_OK(spoiling_warn(few));
    assert_contains(logged(), text_of("Set phantom.isochromats = [1, 1, %zu].", count));

    const experiment *enough =
        spoiled_train("z", text_of("t2 = 0.05; isochromats = [1, 1, %zu];", count));
    cr_assert(assessed(enough).false_echo == 0);
    /* No pathway has as many as 64 cycles, so this is the signal of a continuum. */
    const float complex *exact =
        signal_of(spoiled_train("z", "t2 = 0.05; isochromats = [1, 1, 64];"));
    cr_assert(relative_error(30, signal_of(few), exact) > 0.1);
    ASSERT_BELOW(relative_error(30, signal_of(enough), exact), 0.01);
}

Test(spoiling, isochromats_are_asked_for_along_the_spoiler_and_fewer_for_a_short_t2)
{
    spoiling_report slow = assessed(spoiled_train("x", "t2 = 0.1;"));
    spoiling_report quick = assessed(spoiled_train("x", "t2 = 0.01;"));
    cr_assert(slow.enough[1] == 1 && slow.enough[2] == 1);
    cr_assert(slow.enough[0] > quick.enough[0] && quick.enough[0] > 2);
    cr_assert(assessed(spoiled_train("x", "t2 = 0.001;")).false_echo == 0);
}

Test(spoiling, sequences_without_spoilers_and_listed_spins_draw_no_warning)
{
    static const char *const quiet[] = {"\"gre\"", "\"spin_echo\"", "\"gre\"; tr = 0.01"};
    for (size_t i = 0; i < COUNT_OF(quiet); i++) {
        const experiment *e = experiment_of(
            IDEAL_SCANNER(0.05) "image = { fov = [0.2, 0.2]; matrix = [16, 16]; };"
                                "phantom = { type = \"box\"; }; sequence = { type = %s; };",
            quiet[i]);
        cr_assert(assessed(e).false_echo == 0, "%s", quiet[i]);
    }
    experiment listed = *spoiled_train("z", "");
    listed.phantom->fills_space = false;
    logged();
    ASSERT_OK(spoiling_warn(&listed));
    cr_assert_str_empty(logged());
}

#define LATTICE "t2 = 0.01; placement = \"lattice\"; isochromats = [%d, 1, %d];"

Test(spoiling, a_lattice_of_isochromats_counts_all_its_places)
{
    cr_assert(assessed(spoiled_train("z", text_of(LATTICE, 7, 7))).false_echo == 0);
    logged();
    ASSERT_OK(spoiling_warn(spoiled_train("z", text_of(LATTICE, 2, 2))));
    assert_contains(logged(), "placement = \"grid\"");
}
