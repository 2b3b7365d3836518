/* The error of an image against the truth. */
#include "report/outcome.h"

static double error_at_scale(size_t count, const float complex *image, const float *truth,
                             double scale)
{
    double difference = 0;
    double size = 0;
    for (size_t i = 0; i < count; i++) {
        double miss = scale * cabs(image[i]) - truth[i];
        difference += miss * miss;
        size += (double)truth[i] * truth[i];
    }
    return sqrt(difference / size);
}

image_error image_error_of(size_t count, const float complex *image, const float *truth)
{
    /* The best scale is Σ|image|·truth / Σ|image|². */
    double overlap = 0;
    double power = 0;
    for (size_t i = 0; i < count; i++) {
        double magnitude = cabs(image[i]);
        overlap += magnitude * truth[i];
        power += magnitude * magnitude;
    }
    return (image_error){error_at_scale(count, image, truth, 1),
                         error_at_scale(count, image, truth, power > 0 ? overlap / power : 1)};
}
