/* The scanner: its defaults, gradient models and coils, and the one that is believed. */
#include "core/constants.h"
#include "support/experiment.h"

#define UNIFORM(vector) "{ type = \"uniform\"; value = " vector "; }"
#define ALONG_Z "b0 = " UNIFORM("[0, 0, 0.05]") ";"
#define CONFIG                                                                       \
    "scanner = { %s }; sequence = { type = \"blocks\"; shots = (({ duration = 1e-3;" \
    "  adc = { samples = 4; }; })); }; %s"

static const dvec AT = {0.02, -0.03, 0.07};

static const scanner *scanner_of(const char *keys)
{
    return &experiment_of(CONFIG, keys, "")->scanner;
}

/* The field of G = (1, 2, 3). */
static dvec gradient_at(const scanner *s)
{
    dvec sum = {0, 0, 0};
    for (int axis = 0; axis < GRADIENT_CHANNELS; axis++)
        sum = dvec_step(sum, axis + 1, field_value(s->channels[axis].source, AT));
    return sum;
}

Test(config_scanner, the_defaults_follow_b0_at_the_image_centre)
{
    const experiment *e =
        experiment_of(CONFIG, "b0 = { type = \"expression\"; bx = \"-0.4*y\"; bz = \"0.03\"; };",
                      "image = { fov = [1, 1]; matrix = [2, 2]; center = [0, 0.1, 0]; };");
    ASSERT_NEAR(e->scanner.frequency, 2128873.9, 0.1);
    ASSERT_VECTOR(field_value(e->scanner.tx[0], AT), dvec_axis(1), 0);
    ASSERT_VECTOR(field_value(e->scanner.rx[0], AT), dvec_axis(2), 0);
    ASSERT_NEAR(scanner_of(ALONG_Z "gamma = 1e8;")->frequency, 5e6 / TWO_PI, 1e-6);
}

Test(config_scanner, the_gradient_models_have_their_concomitant_fields)
{
    double x = AT.x, y = AT.y, z = AT.z;
    double along = x + 2 * y + 3 * z;
    ASSERT_VECTOR(gradient_at(scanner_of(ALONG_Z)), dvec_of(z - 1.5 * x, 2 * z - 1.5 * y, along),
                  1e-15);
    ASSERT_VECTOR(gradient_at(scanner_of(ALONG_Z "gradients = \"ideal\";")), dvec_of(0, 0, along),
                  1e-15);
    ASSERT_VECTOR(gradient_at(scanner_of(ALONG_Z "gradients = \"halbach\";")),
                  dvec_of(z, 2 * z - 3 * y, along), 1e-15);
    const char *reversed = "b0 = " UNIFORM("[-0.05, 0, 0.01]") "; gradients = \"halbach\";";
    ASSERT_VECTOR(gradient_at(scanner_of(reversed)), dvec_of(-along, y - 2 * x, -3 * x), 1e-15);
}

Test(config_scanner, channels_add_to_the_gradients_or_replace_them)
{
    const scanner *s = scanner_of(
        ALONG_Z "channels = { shim = " UNIFORM("[1, 0, 0]") "; gy = " UNIFORM("[0, 5, 0]") "; };");
    cr_assert_eq(s->channel_count, 4);
    cr_assert_eq(scanner_find_channel(s, "shim"), 3);
    ASSERT_VECTOR(field_value(s->channels[CHANNEL_GY].source, AT), dvec_of(0, 5, 0), 0);
}

Test(config_scanner, a_coil_is_normalized_as_a_whole_by_its_part_across_b0)
{
    const scanner *s =
        scanner_of(ALONG_Z "rx = ( { type = \"loop\"; normal = [3, 0, 4]; },"
                           "  ( { type = \"loop\"; normal = [0, 1, 0]; center = [0, 0.05, 0]; },"
                           "    { type = \"loop\"; normal = [0, 1, 0]; center = [0, -0.05, 0]; } ),"
                           "  { type = \"loop\"; normalize = false; } );");
    dvec center = {0, 0, 0};
    ASSERT_VECTOR(field_value(s->rx[0], center), dvec_of(1, 0, 4.0 / 3), 1e-14);
    ASSERT_VECTOR(field_value(s->rx[1], center), dvec_of(0, 1, 0), 1e-14);
    ASSERT_VECTOR(field_value(s->rx[2], center), dvec_of(0, 0, MU_0 / 0.2), 1e-14);
}

/* 2·Re[(x + iy)·exp(iωt)] turns clockwise about z, as the spins do, and is twice as strong as x. */
Test(config_scanner, a_quadrature_coil_sends_one_way_round_and_hears_the_other)
{
    const char *coil =
        "{ type = \"uniform\"; value = [3, 0, 0]; imag = [0, 3, 0]; normalize = true; };";
    const scanner *s = scanner_of(text_of(ALONG_Z "tx = %s", coil));
    ASSERT_VECTOR(field_value(s->tx[0], AT), dvec_of(0.5, 0, 0), 1e-15);
    ASSERT_REFUSED(experiment_status(CONFIG, text_of(ALONG_Z "rx = %s", coil), ""),
                   "cannot be normalized");
}

Test(config_scanner, doubtful_settings_are_pointed_out)
{
    logged();
    const scanner *s = scanner_of("b0 = { type = \"uniform\"; imag = [0, 0, 1]; }; frequency = 1e3;"
                                  "gamma = 42.58e6;"
                                  "tx = { type = \"loop\"; normal = [1, 0, 100]; scale = 0.5; };");
    cr_assert_not(s->b0->is_complex);
    assert_contains(logged(), "real part is used");
    assert_contains(logged(), "no direction at the image centre");
    assert_contains(logged(), "Hz/T");
    scanner_of(ALONG_Z "frequency = 2.13;");
    assert_contains(logged(), "Check the units");
    assert_contains(logged(), "only 1 % of this coil");
    assert_contains(logged(), "undoes the size of its `scale`");
}

Test(config_scanner, impossible_scanners_are_refused)
{
    const char *const cases[][2] = {
        {"", "needs `b0`"},
        {"b0 = " UNIFORM("[0, 0, 0]") ";", "no carrier"},
        {"b0 = { type = \"expression\"; bz = \"x/y\"; };", "is NaN at (0, 0, 0)"},
        {ALONG_Z "gamma = 42.58;", "rad/s/T"},
        {ALONG_Z "bore = \"z\";", "across its field"},
        {ALONG_Z "rx = ();", "lists 0 coils"},
        {ALONG_Z "channels = " UNIFORM("[0, 0, 1]") ";", "named fields"},
        {ALONG_Z "rx = { type = \"loop\"; center = [0.1, 0, 0]; };", "unless normalize = false"},
        {ALONG_Z "rx = (({ type = \"loop\"; normalize = true; },"
                 "       { type = \"loop\"; normalize = false; }));",
         "as a whole"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ASSERT_REFUSED(experiment_status(CONFIG, cases[i][0], ""), cases[i][1]);
        assert_contains(error_message(), "test.cfg:1: ");
    }
}

static const char *believing(const char *keys)
{
    return text_of("reconstruction = { scanner = { %s }; };", keys);
}

Test(config_scanner, the_believed_scanner_inherits_what_it_does_not_name)
{
    const char *truth = ALONG_Z "channels = { gx = " UNIFORM("[1, 0, 0]") "; };";
    const experiment *e =
        experiment_of(CONFIG, truth, believing("b0 = " UNIFORM("[0, 0, 0.06]") ";"));
    ASSERT_NEAR(field_value(e->believed.b0, AT).z, 0.06, 1e-17);
    cr_assert(e->believed.frequency == e->scanner.frequency);
    cr_assert_eq(e->believed.channels[0].source, e->scanner.channels[0].source);
    cr_assert_eq(e->believed.rx[0], e->scanner.rx[0]);
    e = experiment_of(CONFIG, truth, believing("gradients = \"ideal\";"));
    ASSERT_VECTOR(field_value(e->believed.channels[0].source, AT), dvec_of(0, 0, AT.x), 0);
    ASSERT_VECTOR(field_value(e->scanner.channels[0].source, AT), dvec_of(1, 0, 0), 0);
}

Test(config_scanner, the_believed_scanner_has_the_true_carrier_channels_and_coil_counts)
{
    const char *const cases[][2] = {
        {"frequency = 2e6;", "true scanner's carrier"},
        {"channels = { more = " UNIFORM("[1, 0, 0]") "; };", "no channel `more`"},
        {"rx = (" UNIFORM("[1, 0, 0]") ", " UNIFORM("[0, 1, 0]") ");", "has 1 of these coils"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_REFUSED(experiment_status(CONFIG, ALONG_Z, believing(cases[i][0])), cases[i][1]);
}
