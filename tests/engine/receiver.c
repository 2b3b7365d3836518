/* The filter, the radio-frequency chain and the noise. */
#include "support/cases.h"
#include "support/scan.h"

/* A free decay sampled every 10 µs, whose band edge lies at 50 kHz. The pulse is on the spin. */
static experiment *tone(double frequency, const char *receiver)
{
    return experiment_of(UNIFORM_SCANNER
                         "%s receiver = { %s }; sequence = { type = \"blocks\"; shots = (("
                         "{ duration = 1e-4; rf = { offset = %g; }; },"
                         "{ duration = 6.4e-4; adc = { samples = 64; }; })); };",
                         one_spin(dvec_of(0, 0, 0), ",off_resonance", text_of(",%g", frequency)),
                         receiver, frequency);
}

static double loudest(const experiment *e)
{
    const float complex *signal = signal_of(e);
    double most = 0;
    for (size_t n = 0; n < value_count(e); n++)
        most = cabsf(signal[n]) <= most ? most : cabsf(signal[n]);
    return most;
}

Test(receiver, the_filter_passes_the_whole_band)
{
    const double frequencies[] = {0, 21e3, -50e3};
    for (size_t k = 0; k < COUNT_OF(frequencies); k++)
        ASSERT_BELOW(relative_error(64, signal_of(tone(frequencies[k], "filter = \"fir\";")),
                                    signal_of(tone(frequencies[k], ""))),
                     3e-4);
}

Test(receiver, a_spin_outside_the_band_is_60_db_down_in_every_sample)
{
    logged();
    const double frequencies[] = {75e3, -75e3, 200e3, 410e3};
    for (size_t k = 0; k < COUNT_OF(frequencies); k++) {
        double folded = loudest(tone(frequencies[k], ""));
        double filtered = loudest(tone(frequencies[k], "filter = \"fir\";"));
        cr_log_info("%g Hz: %.1f dB", frequencies[k], 20 * log10(filtered / folded));
        ASSERT_BELOW(filtered / folded, 1e-3);
        ASSERT_BELOW(loudest(tone(frequencies[k], "chain = \"rf\";")) / folded, 1e-3);
    }
    assert_contains(logged(), "1.5 times the edge");
}

Test(receiver, the_rf_and_baseband_chains_agree)
{
    for (size_t i = 0; i < 4; i++) {
        experiment *e = case_load(i).experiment;
        e->receiver.filter = true;
        const float complex *baseband = signal_of(e);
        e->receiver.rf_chain = true;
        double error = relative_error(value_count(e), signal_of(e), baseband);
        cr_log_info("%.2e", error);
        ASSERT_BELOW(error, 1e-3);
    }
}

Test(receiver, both_methods_go_through_the_same_filter)
{
    experiment *e = tone(30e3, "filter = \"fir\";");
    const float complex *closed = signal_of(e);
    e->simulation.method = METHOD_BLOCH;
    ASSERT_BELOW(relative_error(64, signal_of(e), closed), 2e-3);
}

Test(noise, has_the_stated_power_and_follows_its_seed)
{
    experiment *e = experiment_of(
        UNIFORM_SCANNER
        "image = { fov = [0.2, 0.2]; matrix = [8, 8]; }; phantom = { type = \"box\"; };"
        "sequence = { type = \"gre\"; matrix = [256, 128]; };");
    size_t count = value_count(e);
    const float complex *clean = signal_of(e);
    e->receiver.snr_db = 20;
    const float complex *noisy = signal_of(e);
    ASSERT_NEAR(relative_error(count, noisy, clean), 0.1, 2e-3);
    ASSERT_BELOW(relative_error(count, signal_on(cpu_runtime(3), e), noisy), 1e-6);
    e->receiver.seed++;
    ASSERT_NEAR(relative_error(count, signal_of(e), noisy), 0.1 * M_SQRT2 / sqrt(1.01), 3e-3);
}
