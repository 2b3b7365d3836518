/* Complex noise has a uniform phase and an exponentially distributed power. */
#include "engine/noise.h"

#include "core/constants.h"
#include "core/random.h"

double noise_for_snr(size_t count, const float complex *signal, double snr_db)
{
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += creal((double complex)signal[i] * conj(signal[i]));
    return count ? sqrt(power / (double)count) * pow(10, -snr_db / 20) : 0;
}

void noise_add(size_t count, float complex *signal, double deviation, uint64_t seed)
{
    uint64_t stream = random_bits(seed, 0);
#pragma omp parallel for
    for (size_t i = 0; i < count; i++) {
        double size = deviation * sqrt(-log1p(-random_fraction(stream, 2 * i)));
        signal[i] += (float complex)(size * cexp(I * TWO_PI * random_fraction(stream, 2 * i + 1)));
    }
}

/* A sample is an amplitude, of power |s|²/2, and its band is 1/dwell wide. */
static double coil_variance(const experiment *e, const adc_event *adc)
{
    return 2 * e->receiver.noise_density / adc->dwell;
}

double noise_of_coil(const experiment *e)
{
    const sequence *s = &e->sequence;
    double sum = 0;
    for (size_t a = 0; a < s->acquisition_count; a++)
        sum += (double)s->acquisitions[a].adc->samples * coil_variance(e, s->acquisitions[a].adc);
    return sqrt(sum / (double)size_max(s->sample_count, 1));
}

static void add_coil_noise(const experiment *e, float complex *signal)
{
    size_t coils = e->scanner.rx_count;
#pragma omp parallel for
    for (size_t a = 0; a < e->sequence.acquisition_count; a++) {
        const acquisition *taken = &e->sequence.acquisitions[a];
        noise_add(taken->adc->samples * coils, signal + taken->first_sample * coils,
                  sqrt(coil_variance(e, taken->adc)), random_bits(e->receiver.seed, a));
    }
}

signal_levels signal_finish(const experiment *e, float complex *signal)
{
    size_t count = e->sequence.sample_count * e->scanner.rx_count;
    double unit = signal_unit(&e->receiver);
    double peak_power = 0;
    for (size_t i = 0; i < count; i++) {
        double complex value = unit * signal[i];
        double power = creal(value) * creal(value) + cimag(value) * cimag(value);
        peak_power = power > peak_power ? power : peak_power;
        signal[i] = (float complex)value;
    }
    signal_levels levels = {.peak = sqrt(peak_power), .mean = noise_for_snr(count, signal, 0)};
    if (e->receiver.noise_density > 0) {
        levels.noise = noise_of_coil(e);
        add_coil_noise(e, signal);
    } else if (isfinite(e->receiver.snr_db)) {
        levels.noise = levels.mean * pow(10, -e->receiver.snr_db / 20);
        noise_add(count, signal, levels.noise, e->receiver.seed);
    }
    return levels;
}
