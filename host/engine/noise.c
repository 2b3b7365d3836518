/* Complex noise has a uniform phase and an exponentially distributed power. */
#include "engine/noise.h"

#include "core/constants.h"
#include "core/random.h"

double noise_for_snr(size_t count, const float complex *signal, double snr_db)
{
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += creal(signal[i] * conj(signal[i]));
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
