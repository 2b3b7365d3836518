/* Signals in volts and Johnson noise, against the hand calculations of docs/units.md. */
#include "engine/simulate.h"
#include "recon/reconstruct.h"
#include "support/scan.h"

#define LOOP_SCANNER(tesla, more)                                                \
    "scanner = { b0 = { type = \"uniform\"; value = [0, 0, " tesla "]; }; " more \
    " rx = { type = \"loop\"; normal = [0, 1, 0]; radius = 0.05; turns = 10; }; };"

#define MILLILITRE "image = { fov = [0.01, 0.01, 0.01]; matrix = [1, 1, 1]; };"
#define READOUT "{ duration = 1e-3; adc = { samples = 10; }; }"
#define DECAY                                                                                      \
    "sequence = { type = \"blocks\"; shots = (({ duration = 1e-4; rf = { flip = 90; }; }," READOUT \
    "));};"
#define WATER LOOP_SCANNER("0.05", "") MILLILITRE "phantom = { type = \"box\"; };"

/* Water at 20 °C has χ = 4.12e-9, so M = χ·B/µ0. The loop gives N·µ0/(2r) per ampere. */
static double volts_by_hand(double polarizing, double precessing)
{
    double moment = 4.12e-9 * polarizing / MU_0 * 1e-6;
    return PROTON_GAMMA * precessing * moment * 10 * MU_0 / (2 * 0.05);
}

static double first_voltage(const char *config)
{
    return cabsf(signal_of(experiment_of("%s", config))[0]);
}

Test(volts, water_in_a_loop_gives_the_voltage_of_the_hand_calculation)
{
    ASSERT_NEAR(volts_by_hand(0.05, 0.05) / 275.6e-9, 1, 2e-3);
    ASSERT_NEAR(first_voltage(WATER DECAY "receiver = { temperature = \"20 °C\"; };") / 275.6e-9, 1,
                0.01);
    ASSERT_NEAR(first_voltage(WATER DECAY "receiver = { temperature = 293.15; chain = \"rf\"; };"
                                          "simulation = { method = \"bloch\"; };") /
                    275.6e-9,
                1, 0.01);
}

Test(volts, the_voltage_follows_curies_law)
{
    double warm = first_voltage(WATER DECAY "receiver = { temperature = 300; };");
    ASSERT_NEAR(first_voltage(WATER DECAY "receiver = { temperature = 75; };") / warm, 4, 1e-5);
    ASSERT_NEAR(first_voltage(WATER DECAY "receiver = { temperature = 300; nuclear_spin = 1.5; "
                                          "spin_density = 6.67e27; };") /
                    warm,
                0.5, 1e-5);
}

Test(volts, the_polarizing_field_is_only_a_unit)
{
    double plain = first_voltage(WATER DECAY "receiver = { temperature = 300; };");
    ASSERT_NEAR(first_voltage(WATER DECAY "receiver = { temperature = 300; };"
                                          "simulation = { polarizing_field = 2; };") /
                    plain,
                1, 1e-5);
}

Test(volts, a_prepolarised_sample_keeps_the_magnetisation_of_the_strong_field)
{
    const char *units[] = {"0", "0.1"};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        const char *config = text_of(
            LOOP_SCANNER("1e-3",
                         "channels = { pre = { type = \"uniform\"; value = [0, 0, 1]; }; };")
                MILLILITRE
            "phantom = { type = \"box\"; t1 = 2; }; receiver = { temperature = 293.15; };"
            "simulation = { polarizing_field = %s; }; sequence = { type = \"blocks\"; shots = (("
            "{ duration = 3; drive = { pre = 0.099; }; }, { duration = 0.5; },"
            "{ duration = 2e-3; rf = { flip = 90; }; }," READOUT ")); };",
            units[i]);
        double left = 1e-3 + 0.099 * (1 - exp(-3 / 2.0)) * exp(-0.5 / 2);
        ASSERT_NEAR(first_voltage(config) / volts_by_hand(left, 1e-3), 1, 0.01);
    }
}

static double mean_square(const float complex *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += pow(cabs(values[i]), 2);
    return sum / (double)count;
}

/* 1 Ω at 290 K gives 0.1266 nV/√Hz. An amplitude is √2 times its effective value. */
Test(volts, each_readout_has_the_johnson_noise_of_its_own_bandwidth)
{
    const experiment *e = experiment_of(
        WATER
        "receiver = { resistance = \"4 Ohm\"; coil_temperature = 290; noise_figure_db = 6.0206; };"
        "sequence = { type = \"blocks\"; shots = (({ duration = 0.02; adc = { samples = 20000; }; "
        "},"
        "{ duration = 2; adc = { samples = 20000; }; })); };");
    const float complex *signal = signal_of(e);
    double density = 2 * 2 * 0.1266e-9 * sqrt(2);
    ASSERT_NEAR(sqrt(mean_square(signal, 20000)) / (density * 1000), 1, 0.015);
    ASSERT_NEAR(sqrt(mean_square(signal + 20000, 20000)) / (density * 100), 1, 0.015);
}

#define SCAN                                                                                   \
    "scanner = { b0 = { type = \"expression\"; bz = \"0.05 + 0.005*x\"; };"                    \
    " rx = ({ type = \"loop\"; normal = [0, 1, 0]; radius = 0.3; },"                           \
    "       { type = \"loop\"; normal = [1, 0, 0]; radius = 0.4; }); };"                       \
    "image = { fov = [0.2, 0.2]; matrix = [16, 16]; }; phantom = { type = \"shepp_logan\"; };" \
    "sequence = { type = \"gre\"; oversampling = [2, 1]; rf = { duration = 5e-6; }; };"

Test(volts, the_image_is_still_the_density)
{
    const experiment *e = experiment_of(SCAN "receiver = { temperature = 310; };");
    ASSERT_BELOW(image_error(e, reconstruction_of(e, signal_of(e))), 1e-4);
    e = experiment_of(WATER "receiver = { temperature = 310; }; sequence = { type = \"gre\"; "
                            "matrix = [2, 2]; }; reconstruction = { method = \"fft\"; };");
    ASSERT_NEAR(cabsf(reconstruction_of(e, signal_of(e))[0]), 1, 1e-3);
}

Test(volts, the_solver_knows_the_predicted_noise)
{
    experiment *e = experiment_of(SCAN "receiver = { resistance = 0.001; };");
    e->reconstruction.chooses_lambda = true;
    float complex signal[2 * 32 * 16];
    float complex image[16 * 16];
    simulation_report simulated;
    reconstruction_report predicted;
    reconstruction_report told;
    ASSERT_OK(simulate(cpu_runtime(1), e, signal, &simulated));
    ASSERT_OK(reconstruct(test_pool(), cpu_runtime(1), e, signal, image, &predicted));
    e->receiver.noise_density = 0;
    e->reconstruction.noise = simulated.noise_deviation;
    ASSERT_OK(reconstruct(test_pool(), cpu_runtime(1), e, signal, image, &told));
    ASSERT_NEAR(predicted.lambda / told.lambda, 1, 1e-9);
    e->reconstruction.noise *= 3;
    ASSERT_OK(reconstruct(test_pool(), cpu_runtime(1), e, signal, image, &told));
    cr_assert_gt(told.lambda, 2 * predicted.lambda);
}

Test(volts, what_has_no_meaning_in_volts_is_refused)
{
    static const char *const cases[][2] = {
        {UNIFORM_SCANNER MILLILITRE "receiver = { resistance = 1; };", "per ampere"},
        {LOOP_SCANNER("0.05", "") "receiver = { resistance = 1; };", "spin_volume"},
        {WATER "receiver = { resistance = 1; snr_db = 20; };", "Leave `snr_db` out"},
        {WATER "receiver = { noise_figure_db = 1; };", "resistance"},
        {WATER "receiver = { resistance = 1e30; };", "beyond"},
        {WATER "receiver = { temperature = 0; };", "temperature"},
        {WATER "receiver = { nuclear_spin = 0.7; };", "multiple of 0.5"},
        {WATER "receiver = { spin_density = 1; };", "per cubic metre"},
        {"scanner = { b0 = { type = \"uniform\"; value = [0, 0, 1]; }; rx = { type = \"loop\"; "
         "normalize = true; }; }; receiver = { resistance = 1; };",
         "Leave `normalize` out"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_REFUSED(experiment_status("%s" DECAY, cases[i][0]), cases[i][1]);
}
