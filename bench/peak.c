/* The machine's peak: fused multiply-adds in registers, on the widest vectors and all threads.
 * Prints single-precision multiply-adds per second. */
#include <omp.h>
#include <stdio.h>

#if defined(__AVX512F__)
enum { LANES = 16 };
#elif defined(__AVX2__)
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif

/* Enough independent chains to hide the latency, and few enough for 16 registers. */
enum { CHAINS = 12, STEPS = 100000000 };

typedef float vec __attribute__((vector_size(4 * LANES)));

static float run_chains(float factor)
{
    vec chains[CHAINS];
    for (int k = 0; k < CHAINS; k++)
        chains[k] = (vec){0} + (float)k;
    for (int step = 0; step < STEPS; step++) {
#pragma GCC unroll 12
        for (int k = 0; k < CHAINS; k++)
            chains[k] = chains[k] * factor + factor;
    }
    float sum = 0;
    for (int k = 0; k < CHAINS; k++)
        for (int lane = 0; lane < LANES; lane++)
            sum += chains[k][lane];
    return sum;
}

int main(void)
{
    volatile float factor = 0.999f;
    float checksum = 0;
    double start = omp_get_wtime();
#pragma omp parallel reduction(+ : checksum)
    checksum += run_chains(factor);
    double operations = (double)omp_get_max_threads() * STEPS * CHAINS * LANES;
    return printf("%.6g\n", operations / (omp_get_wtime() - start)) < 0 || !(checksum > 0);
}
