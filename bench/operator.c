/* Times E or its adjoint through the public API, once planned, and prints the seconds for one.
 * usage: operator forward|adjoint auto|cpu|cuda CONFIG */
#include <omp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <vecmr/vecmr.h>

enum { PRODUCTS = 8 };

static vecmr_complex *ones(size_t count)
{
    vecmr_complex *values = calloc(count, sizeof *values);
    for (size_t i = 0; values && i < count; i++)
        values[i] = 1;
    return values;
}

static vecmr_status time_products(vecmr_operator *op, const vecmr_experiment *scan, bool forward,
                                  double *seconds)
{
    size_t voxels = vecmr_experiment_voxels(scan);
    size_t values = vecmr_experiment_samples(scan) * vecmr_experiment_coils(scan);
    vecmr_complex *image = ones(voxels);
    vecmr_complex *signal = ones(values);
    vecmr_status status = image && signal ? VECMR_OK : VECMR_NO_MEMORY;
    double start = omp_get_wtime();
    for (int n = 0; n < PRODUCTS && status == VECMR_OK; n++)
        status = forward ? vecmr_operator_forward(op, image, voxels, signal, values)
                         : vecmr_operator_adjoint(op, signal, values, image, voxels);
    *seconds = (omp_get_wtime() - start) / PRODUCTS;
    free(image);
    free(signal);
    return status;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    vecmr_runtime_options options = VECMR_RUNTIME_DEFAULTS;
    if (strcmp(argv[2], "auto") != 0)
        options.backend = strcmp(argv[2], "cuda") == 0 ? VECMR_BACKEND_CUDA : VECMR_BACKEND_CPU;
    vecmr_runtime *where = NULL;
    vecmr_experiment *scan = NULL;
    vecmr_operator *op = NULL;
    double seconds = 0;
    bool failed = vecmr_runtime_create(&options, &where) != VECMR_OK ||
                  vecmr_experiment_load(argv[3], NULL, 0, &scan) != VECMR_OK ||
                  vecmr_operator_create(where, scan, &op) != VECMR_OK ||
                  time_products(op, scan, strcmp(argv[1], "forward") == 0, &seconds) != VECMR_OK;
    if (failed)
        (void)fprintf(stderr, "operator: %s\n", vecmr_error_message());
    vecmr_operator_free(op);
    vecmr_experiment_free(scan);
    vecmr_runtime_free(where);
    return failed || printf("%.6f\n", seconds) < 0;
}
