/* The encoding operator against the simulation, its own adjoint and its own rows. The CPU back
 * end's memory is the host's. */
#include "recon/encoding.h"
#include "recon/reconstruct.h"
#include "support/reference.h"
#include "support/scan.h"

#define SMALL_IMAGE "image = { fov = [0.09, 0.08, 0.03]; matrix = [9, 11, 3]; };"

static experiment *random_scan(uint64_t seed)
{
    experiment *e = experiment_of("%s" SMALL_IMAGE, random_config(seed, 50));
    e->receiver.filter = seed % 2;
    e->reconstruction.relaxation = seed % 3 == 0;
    e->simulation.readout = seed % 4 < 3 ? READOUT_SPREAD : READOUT_DIRECT;
    return e;
}

static encoding *open_encoding(const experiment *e, encoding_use use)
{
    encoding *op;
    ASSERT_OK(encoding_open(test_pool(), cpu_runtime(0), e, use, &op));
    return op;
}

static float complex *random_values(size_t count, size_t length, uint64_t seed)
{
    float complex *values;
    ASSERT_OK(POOL_NEW(test_pool(), values, length));
    for (size_t i = 0; i < 2 * count; i++)
        ((float *)values)[i] = (float)random_between(&seed, -1, 1);
    return values;
}

static double complex inner(size_t count, const float complex *a, const float complex *b)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += conj(a[i]) * b[i];
    return sum;
}

static float complex *forward(encoding *op, const float complex *image)
{
    float complex *signal = random_values(op->value_count, op->value_count, 7);
    ASSERT_OK(encoding_forward(op, (const cfloat *)image, (cfloat *)signal));
    return signal;
}

static float complex *adjoint(encoding *op, const float complex *signal)
{
    float complex *image = random_values(op->length, op->length, 8);
    ASSERT_OK(encoding_adjoint(op, (const cfloat *)signal, (cfloat *)image));
    return image;
}

Test(encoding, passes_the_adjoint_test)
{
    for (uint64_t seed = 1; seed <= 8; seed++) {
        experiment *e = random_scan(seed);
        e->simulation.batch = seed > 4 ? 128 : 0;
        encoding *op = open_encoding(e, ENCODING_PRODUCTS);
        const float complex *x = random_values(op->voxel_count, op->length, seed);
        const float complex *y = random_values(op->value_count, op->value_count, seed + 100);
        const float complex *ex = forward(op, x);
        double complex left = inner(op->value_count, y, ex);
        double complex right = inner(op->length, adjoint(op, y), x);
        double typical = sqrt(cabs(inner(op->value_count, ex, ex)));
        ASSERT_BELOW(cabs(left - right) / typical, 1e-5);
    }
}

Test(encoding, its_rows_give_its_products_and_its_diagonal)
{
    for (uint64_t seed = 11; seed <= 14; seed++) {
        experiment *e = random_scan(seed);
        encoding *op = open_encoding(e, ENCODING_ROWS);
        float complex *rows = random_values(0, op->value_count * op->length, 0);
        for (uint32_t first = 0; first < e->sequence.sample_count; first += 37) {
            matrix part = {.values = (cfloat *)rows + first * op->coil_count * op->length};
            uint32_t count = (uint32_t)size_min(37, e->sequence.sample_count - first);
            ASSERT_OK(encoding_rows(op, (range){first, count}, &part));
        }
        const float complex *x = random_values(op->voxel_count, op->length, seed);
        float complex *product = random_values(0, op->value_count, 0);
        for (size_t i = 0; i < op->value_count * op->length; i++)
            product[i / op->length] += rows[i] * x[i % op->length];
        encoding *quick = open_encoding(e, ENCODING_PRODUCTS);
        ASSERT_BELOW(relative_error(op->value_count, forward(quick, x), product), 1e-4);

        float *diagonal = (float *)random_values(0, op->length, 0);
        double mean;
        ASSERT_OK(encoding_diagonal(quick, diagonal, &mean));
        for (size_t j = 0; j < op->length && !e->receiver.filter; j++) {
            double sum = 0;
            for (size_t n = 0; n < op->value_count; n++)
                sum += pow(cabsf(rows[n * op->length + j]), 2);
            ASSERT_NEAR(diagonal[j], sum, 1e-4 * mean);
        }
    }
}

static const char *small_scan(const char *kind, const char *more)
{
    return text_of(DEFLECTED_SCANNER
                   "image = { fov = [0.2, 0.2]; matrix = [12, 10]; };"
                   "phantom = { type = \"sphere\"; radius = 0.08; t1 = 2e-3; t2 = 1e-3; };"
                   "sequence = { type = \"%s\"; matrix = [16, 14]; readout_gradient = 2e-3;"
                   "  encode_duration = 3e-4; %s };",
                   kind, more);
}

Test(encoding, of_the_phantom_is_the_signal_of_the_phantom)
{
    experiment *e = experiment_of("%s", small_scan("gre", "ramp_time = 5e-5;"));
    e->reconstruction.relaxation = true;
    encoding *op = open_encoding(e, ENCODING_PRODUCTS);
    size_t count = grid_count(&e->image);
    float *density = (float *)random_values(0, count, 0);
    float complex *truth = random_values(0, count, 0);
    float complex *x = random_values(0, op->length, 0);
    ASSERT_OK(phantom_average(e->phantom, &e->image, (phantom_maps){.density = density}));
    for (size_t j = 0; j < count; j++)
        truth[j] = density[j];
    ASSERT_OK(encoding_upload(op, truth, (cfloat *)x));
    ASSERT_BELOW(relative_error(op->value_count, forward(op, x), reference_signal(e)), 1e-4);
}

Test(solvers, each_recovers_the_phantom_with_or_without_a_filter)
{
    experiment *e = experiment_of("%s", small_scan("gre", "oversampling = [2, 1];"));
    for (int filtered = 0; filtered < 2; filtered++) {
        e->receiver.filter = filtered;
        const float complex *signal = signal_of(e);
        for (solver method = SOLVER_CG; method <= SOLVER_DIRECT; method++) {
            e->reconstruction = (reconstruction_settings){
                .method = method, .iterations = 30, .relax = 1, .relaxation = true};
            ASSERT_BELOW(image_error(e, reconstruction_of(e, signal)), 1e-3);
        }
    }
}

/* The signal of lines that each start from equilibrium fits a long shot's model at any TR. */
Test(solvers, each_excitation_of_a_long_shot_starts_from_equilibrium)
{
    experiment *e = experiment_of("%s", small_scan("gre", "tr = 1.6e-3;"));
    e->reconstruction.relaxation = true;
    experiment *apart = experiment_of("%s", small_scan("gre", ""));
    ASSERT_BELOW(image_error(e, reconstruction_of(e, signal_of(apart))), 1e-3);
    cr_assert_gt(image_error(e, reconstruction_of(e, signal_of(e))), 0.1);
}

/* A pulse of angle α refocuses sin²(α/2) of M⊥, and the model keeps nothing else. */
Test(solvers, a_refocusing_pulse_keeps_only_the_refocused_part)
{
    const char *echo = "{ duration = 1e-4; rf = { flip = 90; }; }, { duration = 1e-3; },"
                       "{ duration = 1e-4; rf = { flip = 120; use = \"refocusing\"; }; },"
                       "{ duration = 2e-3; adc = { samples = 1; }; }";
    experiment *e =
        experiment_of(UNIFORM_SCANNER "image = { fov = [0.2, 0.2]; matrix = [1, 1]; };"
                                      "sequence = { type = \"blocks\"; shots = ((%s, %s)); };",
                      echo, echo);
    encoding *op = open_encoding(e, ENCODING_PRODUCTS);
    float complex *x = random_values(0, op->length, 0);
    x[0] = 1;
    const float complex *signal = forward(op, x);
    ASSERT_NEAR(cabsf(signal[0]), 0.75, 1e-5);
    ASSERT_NEAR(cabsf(signal[1]), 0.75, 1e-5);
}

/* In ideal fields EᴴE is all but a multiple of 1, so ρ shrinks to 1/(1 + λ). */
Test(solvers, lambda_is_relative_to_the_mean_diagonal)
{
    experiment *e = experiment_of(
        UNIFORM_SCANNER
        "image = { fov = [0.2, 0.2]; matrix = [8, 8]; }; phantom = { type = \"box\"; };"
        "sequence = { type = \"gre\"; readout_gradient = 1e-4; encode_duration = 0.01; };"
        "reconstruction = { lambda = 0.25; };");
    const float complex *signal = signal_of(e);
    ASSERT_NEAR(image_error(e, reconstruction_of(e, signal)), 0.2, 1e-3);
    e->reconstruction.method = SOLVER_DIRECT;
    ASSERT_NEAR(image_error(e, reconstruction_of(e, signal)), 0.2, 1e-3);
}

Test(solvers, direct_refuses_a_matrix_that_does_not_fit)
{
    experiment *e =
        experiment_of(UNIFORM_SCANNER "image = { fov = [0.2, 0.2]; matrix = [256, 256]; };"
                                      "sequence = { type = \"gre\"; };"
                                      "reconstruction = { method = \"direct\"; };");
    float complex *signal = random_values(value_count(e), value_count(e), 1);
    reconstruction_report report;
    ASSERT_REFUSED(reconstruct(test_pool(), cpu_runtime(0), e, signal, signal, &report),
                   "does not store E");
}
