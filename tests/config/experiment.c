/* The config as a whole, and its groups of plain settings. */
#include <glob.h>

#include "support/experiment.h"

#define CONFIG                                                                                   \
    "scanner = { b0 = { type = \"uniform\"; value = [0, 0, 0.05]; }; };\n"                       \
    "sequence = { type = \"blocks\"; shots = (({ duration = 1e-3; adc = { samples = 4; }; })); " \
    "};\n"

Test(config_experiment, every_reference_case_is_read)
{
    glob_t found;
    cr_assert_eq(glob("tests/data/cases/*/case.cfg", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++)
        cr_assert_gt(experiment_of_file(found.gl_pathv[i])->sequence.sample_count, 0);
    globfree(&found);
}

Test(config_experiment, the_defaults_are_written_into_the_resolved_config)
{
    setting *root = settings_of(CONFIG);
    experiment e;
    const char *json;
    ASSERT_OK(read_experiment(test_pool(), root, &e));
    cr_assert(!e.has_image && !e.phantom && e.simulation.relaxation && isinf(e.receiver.snr_db));
    ASSERT_OK(settings_to_json(test_pool(), root, &json));
    assert_contains(json, "\"gradients\": \"cylindrical\"");
    assert_contains(json, "\"frequency\": 2128873.9");
    assert_contains(json, "\"method\": \"cg\", \"iterations\": 30");
    cr_assert_null(strstr(json, "snr_db"));
}

Test(config_experiment, a_plain_number_that_looks_like_thousandths_draws_a_warning)
{
    logged();
    experiment_of("scanner = { b0 = { type = \"uniform\"; value = [0, 0, 50]; }; };\n"
                  "image = { fov = [0.2, 0.2]; matrix = [8, 8]; };\n"
                  "phantom = { type = \"box\"; t1 = \"90 s\"; t2 = 80; };\n"
                  "sequence = { type = \"gre\"; readout_gradient = 20; };");
    assert_contains(logged(), "test.cfg:1: `b0` is 50 T");
    assert_contains(logged(), "test.cfg:3: `t2` is taken as 80 s. Write \"80 ms\"");
    assert_contains(logged(), "test.cfg:4: `readout_gradient` is taken as 20 T/m");
    cr_assert_null(strstr(logged(), "`t1`"));
}

Test(config_experiment, two_numbers_mean_one_slice_of_five_millimetres)
{
    grid image =
        experiment_of(CONFIG "image = { fov = [\"20 cm\", 0.1]; matrix = [8, 4]; };")->image;
    ASSERT_VECTOR(image.fov, dvec_of(0.2, 0.1, 0.005), 1e-15);
    cr_assert(image.size[0] == 8 && image.size[1] == 4 && image.size[2] == 1);
}

Test(config_experiment, each_solver_has_its_own_defaults)
{
    reconstruction_settings r =
        experiment_of(CONFIG "reconstruction = { method = \"art\"; };")->reconstruction;
    cr_assert(r.method == SOLVER_ART && r.iterations == 16 && r.relax == 0.08 && !r.relaxation);
    r = experiment_of(CONFIG "reconstruction = { method = \"block_art\"; };")->reconstruction;
    cr_assert(r.method == SOLVER_BLOCK_ART && r.iterations == 10 && r.relax == 1);
}

Test(config_experiment, the_rf_chain_implies_the_filter)
{
    receiver_settings r = experiment_of(CONFIG "receiver = { chain = \"rf\"; filter = \"none\";"
                                               "  snr_db = \"25 dB\"; seed = 9007199254740993; };")
                              ->receiver;
    cr_assert(r.rf_chain && r.filter && r.snr_db == 25 && r.seed == 9007199254740993);
}

/* Each of these goes on line 3. */
static const char *const MISTAKES[][2] = {
    {"image = { fov = [1, 1]; matirx = [4, 4]; };",
     "unknown key `matirx` in image. Did you mean `matrix`?"},
    {"reciever = {};", "Did you mean `receiver`?"},
    {"image = { fov = [1, 1, 1]; matrix = [9000, 9000, 9000]; };", "729000000000 voxels"},
    {"image = { fov = [1, 1]; matrix = [4294967300, 4]; };", "from 1 to 16384"},
    {"image = { fov = [1, 1]; matrix = [4, 4, 4]; };", "mean one slice"},
    {"image = { fov = [1, -1]; matrix = [4, 4]; };", "negative"},
    {"image = { fov = [1, 1e30]; matrix = [4, 4]; };", "in metres"},
    {"image = { fov = [1, 1]; matrix = [4, 4]; center = [0, 1e9]; };", "in metres"},
    {"simulation = { tolerance = 1; };", "between 1e-9 and 0.1"},
    {"receiver = { snr_db = -1e9; };", "snr_db"},
    {"reconstruction = { relax = 2; };", "below 2"},
};

Test(config_experiment, a_mistake_is_refused_with_file_line_and_cause)
{
    for (size_t i = 0; i < COUNT_OF(MISTAKES); i++) {
        ASSERT_REFUSED(experiment_status(CONFIG "%s", MISTAKES[i][0]), MISTAKES[i][1]);
        assert_contains(error_message(), "test.cfg:3: ");
    }
}
