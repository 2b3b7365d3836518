/* Sequences with a field map for each encoding step and block. */
#include "sequences/played.h"

#define BLOCKS                                                        \
    "blocks = ( { duration = 1e-5; rf = {}; }, { duration = 1e-4; }," \
    "{ duration = 4e-4; adc = { samples = 4; }; } );"

/* Bz = gx·x + gy·y on a plane, without a header. */
static void write_map(int step, int block_number, double gx, double gy)
{
    const char *folder = text_of("maps/E%d/B%d", step, block_number);
    cr_assert_eq(run_command("mkdir -p '%s'", scratch_path(folder)).status, 0);
    const char *rows = "";
    for (int corner = 0; corner < 4; corner++) {
        double x = corner & 1 ? 0.1 : -0.1;
        double y = corner & 2 ? 0.1 : -0.1;
        rows = text_of("%s%g,%g,0,0,%.17g\n", rows, x, y, gx * x + gy * y);
    }
    scratch_file(text_of("%s/map.txt", folder), rows);
}

static void write_steps(int count)
{
    for (int step = 1; step <= count; step++) {
        write_map(step, 1, 0, 0);
        write_map(step, 2, -2e-3, 1e-3 * step);
        write_map(step, 3, 1e-3, 0);
    }
}

#define MAPPED IDEAL_SCANNER(0.05) "sequence = { type = \"maps\"; path = \"maps\"; "

Test(mapped_sequence, steps_are_played_in_the_order_of_their_numbers)
{
    write_steps(11);
    scratch_file("maps/E1/B1/.DS_Store", "x");
    logged();
    const experiment *e = experiment_of(MAPPED BLOCKS " map = { scale = 2; }; }; %s",
                                        listed_phantom("0.03,0.02,0,1,1e9,1e9,0\n"));
    cr_assert_eq(e->scanner.channel_count, GRADIENT_CHANNELS + 11 + 1, "equal maps are shared");
    const char *said = strstr(logged(), "has no header");
    cr_assert(said && !strstr(said + 1, "has no header"), "an assumption is said once");
    const float complex *signal = signal_of(e);
    for (int step = 1; step <= 11; step++) {
        for (int n = 0; n < 4; n++) {
            double area = (-2e-3 * 0.03 + 1e-3 * step * 0.02) * 1e-4 + 3e-5 * (n + 0.5) * 1e-4;
            double complex expected = I * cexp(-I * PROTON_GAMMA * 2 * area) * (1 + 6e-5 / 0.05);
            ASSERT_BELOW(cabs(*signal++ - expected), 1e-4);
        }
    }
}

Test(mapped_sequence, a_folder_that_does_not_fit_is_refused)
{
    ASSERT_REFUSED(experiment_status(MAPPED BLOCKS " };"), "maps");
    write_steps(2);
    ASSERT_REFUSED(experiment_status(MAPPED "blocks = ( { duration = 1; } ); };"), "has 3");
    ASSERT_REFUSED(experiment_status(MAPPED "blocks = 3; };"), "must be a list");
    write_map(4, 1, 0, 0);
    ASSERT_REFUSED(experiment_status(MAPPED BLOCKS " };"), "where E3 should");
    write_map(3, 1, 0, 0);
    ASSERT_REFUSED(experiment_status(MAPPED BLOCKS " };"), "E3 has 1 blocks");
    scratch_file("maps/E1/B2/other.txt", "x");
    ASSERT_REFUSED(experiment_status(MAPPED BLOCKS " };"), "holds 2 files");
}

Test(mapped_sequence, the_authors_maps_give_the_signal_of_their_formulas)
{
    const char *scan = DEFLECTED_SCANNER "image = { fov = [0.2, 0.2]; matrix = [8, 8]; };"
                                         "phantom = { type = \"shepp_logan\"; };";
    const experiment *e = experiment_of(
        "%s sequence = { type = \"maps\"; path = \"%s\"; blocks = ( { duration = 1e-6; rf = {}; },"
        "{ duration = 9.39e-6; }, { duration = 46.97e-6; adc = { samples = 16; }; } ); };",
        scan, outside_data("paper/Encoding"));
    const char *shots = "";
    for (int step = 0; step < 8; step++)
        shots =
            text_of("%s%s( { duration = 1e-6; rf = {}; }, { duration = 9.39e-6; drive = "
                    "{ gx = -0.05; gy = %g; }; }, { duration = 46.97e-6; drive = { gx = 0.02; };"
                    "adc = { samples = 16; }; } )",
                    shots, step ? "," : "", 0.0125 * (step - 4));
    const experiment *twin =
        experiment_of("%s sequence = { type = \"blocks\"; shots = ( %s ); };", scan, shots);
    ASSERT_BELOW(relative_error(value_count(twin), signal_of(e), signal_of(twin)), 1e-4);
}
