/* What the tests of sequences share. */
#include "sequences/played.h"

#include "recon/reconstruct.h"

const float complex *fft_image_of(const experiment *e)
{
    float complex *image;
    bool made = false;
    ASSERT_OK(POOL_NEW(test_pool(), image, grid_count(&e->image)));
    ASSERT_OK(reconstruct_fft(cpu_runtime(0), e, signal_of(e), image, &made));
    return made ? image : NULL;
}

double fft_error(const experiment *e)
{
    const float complex *image = fft_image_of(e);
    cr_assert_not_null(image);
    return image_error(e, image);
}

/* The sine of the angle between the magnitudes and the densities. */
double scaled_error(const experiment *e, const float complex *image)
{
    cr_assert_not_null(image);
    size_t count = grid_count(&e->image);
    float *density;
    ASSERT_OK(POOL_NEW(test_pool(), density, count));
    ASSERT_OK(phantom_average(e->phantom, &e->image, (phantom_maps){.density = density}));
    double overlap = 0;
    double found = 0;
    double truth = 0;
    for (size_t j = 0; j < count; j++) {
        overlap += cabs(image[j]) * density[j];
        found += pow(cabs(image[j]), 2);
        truth += pow(density[j], 2);
    }
    return sqrt(fabs(1 - overlap * overlap / (found * truth)));
}

const char *listed_phantom(const char *rows)
{
    scratch_file("spins.csv", text_of("x,y,z,density,t1,t2,off_resonance\n%s", rows));
    return "phantom = { type = \"spins\"; path = \"spins.csv\"; };\n";
}

const char *pulseq_sequence(const char *text)
{
    scratch_file("a.seq", text);
    return "sequence = { type = \"pulseq\"; path = \"a.seq\"; };\n";
}

const char *pulseq_sample(const char *name)
{
    return text_of("sequence = { type = \"pulseq\"; path = \"%s\"; };\n",
                   outside_data(text_of("pulseq/%s.seq", name)));
}
