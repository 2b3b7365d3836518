/* Thin wrappers that turn a failure into a failed test. */
#include "support/scan.h"

#include "engine/simulate.h"
#include "recon/reconstruct.h"

runtime *cpu_runtime(int threads)
{
    runtime *where;
    ASSERT_OK(POOL_NEW(test_pool(), where, 1));
    runtime_options options = {.backend = BACKEND_CPU, .threads = threads};
    ASSERT_OK(runtime_open(test_pool(), &options, where));
    return where;
}

size_t value_count(const experiment *e)
{
    return e->sequence.sample_count * e->scanner.rx_count;
}

float complex *signal_on(const runtime *where, const experiment *e)
{
    float complex *signal;
    simulation_report report;
    ASSERT_OK(POOL_NEW(test_pool(), signal, value_count(e)));
    ASSERT_OK(simulate(where, e, signal, &report));
    return signal;
}

float complex *signal_of(const experiment *e)
{
    return signal_on(cpu_runtime(0), e);
}

float complex *reconstruction_of(const experiment *e, const float complex *signal)
{
    float complex *image;
    reconstruction_report report;
    ASSERT_OK(POOL_NEW(test_pool(), image, grid_count(&e->image)));
    ASSERT_OK(reconstruct(test_pool(), cpu_runtime(0), e, signal, image, &report));
    return image;
}

double image_error(const experiment *e, const float complex *image)
{
    float *truth;
    ASSERT_OK(POOL_NEW(test_pool(), truth, grid_count(&e->image)));
    ASSERT_OK(phantom_average(e->phantom, &e->image, (phantom_maps){.density = truth}));
    double error = 0;
    double size = 0;
    for (size_t j = 0; j < grid_count(&e->image); j++) {
        error += pow(cabsf(image[j]) - truth[j], 2);
        size += pow(truth[j], 2);
    }
    return sqrt(error / size);
}

const char *one_spin(dvec at, const char *more, const char *values)
{
    static int made;
    const char *list =
        text_of("x,y,z,density%s\n%.17g,%.17g,%.17g,1%s\n", more, at.x, at.y, at.z, values);
    return text_of("phantom = { type = \"spins\"; path = \"%s\"; };",
                   scratch_file(text_of("spin%d.csv", made++), list));
}
