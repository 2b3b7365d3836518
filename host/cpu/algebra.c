/* The solvers' vector and matrix operations, through OpenBLAS, LAPACKE and FFTW. */
#include <cblas.h>
#include <lapacke.h>
#include <limits.h>

#include "cpu/internal.h"

static vecmr_status dot(backend *self, size_t count, const cfloat *x, const cfloat *y,
                        double *result)
{
    (void)self;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; i++)
        sum += (double)x[i].re * y[i].re + (double)x[i].im * y[i].im;
    *result = sum;
    return VECMR_OK;
}

static vecmr_status combine(backend *self, size_t count, float a, const cfloat *x, float b,
                            cfloat *y)
{
    (void)self;
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        y[i] = (cfloat){a * x[i].re + b * y[i].re, a * x[i].im + b * y[i].im};
    return VECMR_OK;
}

static vecmr_status weigh(backend *self, size_t count, const float *factors, const cfloat *x,
                          cfloat *y)
{
    (void)self;
    for (size_t i = 0; i < count; i++)
        y[i] = (cfloat){factors[i] * x[i].re, factors[i] * x[i].im};
    return VECMR_OK;
}

static vecmr_status check_size(matrix m)
{
    if (m.rows > INT_MAX || m.columns > INT_MAX)
        return FAIL(VECMR_FAILURE, "a %zu × %zu matrix is beyond BLAS", m.rows, m.columns);
    return VECMR_OK;
}

static vecmr_status check_lapack(const char *routine, lapack_int info)
{
    if (info == LAPACK_WORK_MEMORY_ERROR || info == LAPACK_TRANSPOSE_MEMORY_ERROR)
        return FAIL(VECMR_NO_MEMORY, "out of memory in LAPACK's %s", routine);
    if (info != 0)
        return FAIL(VECMR_FAILURE,
                    "LAPACK's %s failed with code %d. Raise reconstruction.lambda, or use \"cg\".",
                    routine, (int)info);
    return VECMR_OK;
}

static vecmr_status multiply(backend *self, matrix m, bool adjoint, float a, const cfloat *x,
                             float b, cfloat *y)
{
    (void)self;
    TRY(check_size(m));
    cblas_cgemv(CblasRowMajor, adjoint ? CblasConjTrans : CblasNoTrans, (int)m.rows, (int)m.columns,
                &(cfloat){a, 0}, m.values, (int)m.columns, x, 1, &(cfloat){b, 0}, y, 1);
    return VECMR_OK;
}

static void conjugate_all(size_t count, cfloat *x)
{
    for (size_t j = 0; j < count; j++)
        x[j].im = -x[j].im;
}

/* BLAS cannot add a conjugated row, so the sweep works on conj(x). */
static vecmr_status kaczmarz(backend *self, matrix m, const cfloat *signal, float relax,
                             float damping, cfloat *x)
{
    (void)self;
    TRY(check_size(m));
    int columns = (int)m.columns;
    conjugate_all(m.columns, x);
    for (size_t n = 0; n < m.rows; n++) {
        const cfloat *row = m.values + n * m.columns;
        cfloat power;
        cfloat predicted;
        cblas_cdotc_sub(columns, x, 1, row, 1, &predicted);
        cblas_cdotc_sub(columns, row, 1, row, 1, &power);
        float gain = power.re > 0 ? relax / (power.re + damping) : 0;
        cfloat step = {gain * (signal[n].re - predicted.re), gain * (predicted.im - signal[n].im)};
        cblas_caxpy(columns, &step, row, 1, x, 1);
    }
    conjugate_all(m.columns, x);
    return VECMR_OK;
}

static vecmr_status factor(backend *self, matrix m, float damping, cfloat *gram)
{
    (void)self;
    TRY(check_size(m));
    int rows = (int)m.rows;
    cblas_cherk(CblasRowMajor, CblasLower, CblasNoTrans, rows, (int)m.columns, 1, m.values,
                (int)m.columns, 0, gram, rows);
    for (size_t n = 0; n < m.rows; n++)
        gram[n * (m.rows + 1)].re += damping;
    return check_lapack("cpotrf", LAPACKE_cpotrf(LAPACK_ROW_MAJOR, 'L', rows, (void *)gram, rows));
}

static vecmr_status solve(backend *self, size_t rows, const cfloat *lower, cfloat *x)
{
    (void)self;
    int n = (int)rows;
    cblas_ctrsv(CblasRowMajor, CblasLower, CblasNoTrans, CblasNonUnit, n, lower, n, x, 1);
    cblas_ctrsv(CblasRowMajor, CblasLower, CblasConjTrans, CblasNonUnit, n, lower, n, x, 1);
    return VECMR_OK;
}

/* Read column by column, M is Mᵀ = conj(V)·S·Uᵀ, whose factors are vh and u row by row. */
/* OpenBLAS's cgemv reads one element past the end of a strided vector, and so a row past the end
 * of a matrix. LAPACKE's own workspace has no room for that. */
static vecmr_status svd(backend *self, matrix m, cfloat *u, float *values, cfloat *vh)
{
    (void)self;
    SCOPED_POOL(scratch);
    TRY(check_size(m));
    int columns = (int)m.columns;
    size_t rank = size_min(m.rows, m.columns);
    size_t longer = size_max(m.rows, m.columns);
    float complex wanted = 0;
    float complex *work = &wanted;
    float *reals;
    int *integers;
    TRY(POOL_NEW(&scratch, reals, rank * size_max(5 * rank + 7, 2 * longer + 2 * rank + 1)));
    TRY(POOL_NEW(&scratch, integers, 8 * rank));
    for (int length = -1;;) { /* the first call only asks for the length */
        TRY(check_lapack("cgesdd",
                         LAPACKE_cgesdd_work(LAPACK_COL_MAJOR, 'S', columns, (int)m.rows,
                                             (void *)m.values, columns, values, (void *)vh, columns,
                                             (void *)u, (int)rank, work, length, reals, integers)));
        if (length >= 0)
            return VECMR_OK;
        length = (int)fmin(ceil(1.000001 * crealf(wanted)), INT_MAX);
        TRY(POOL_NEW(&scratch, work, (size_t)length + longer));
    }
}

/* FFTW's planner serves one thread at a time. */
static void destroy_transform(void *transform)
{
#pragma omp critical(fftw_planner)
    fftwf_destroy_plan(transform);
}

vecmr_status cpu_fourier_plan(pool *owner, const size_t size[3], size_t count, int sign, void *in,
                              void *out, fftwf_plan *made)
{
    fftwf_iodim64 axes[3];
    ptrdiff_t stride = 1;
    for (int a = 0; a < 3; a++) {
        axes[2 - a] = (fftwf_iodim64){(ptrdiff_t)size[a], stride, stride};
        stride *= (ptrdiff_t)size[a];
    }
    fftwf_iodim64 batch = {(ptrdiff_t)count, stride, stride};
#pragma omp critical(fftw_planner)
    *made = fftwf_plan_guru64_dft(3, axes, 1, &batch, in, out, sign, FFTW_ESTIMATE);
    if (!*made)
        return FAIL(VECMR_FAILURE, "FFTW has no plan for %zu × %zu × %zu points", size[0], size[1],
                    size[2]);
    return pool_defer(owner, destroy_transform, *made);
}

static vecmr_status fourier(backend *self, const size_t size[3], size_t count, int sign,
                            cfloat *data)
{
    (void)self;
    SCOPED_POOL(scratch);
    fftwf_plan transform;
    TRY(cpu_fourier_plan(&scratch, size, count, sign, data, data, &transform));
    fftwf_execute(transform);
    return VECMR_OK;
}

static vecmr_status decimate(backend *self, filter f, size_t width, const cfloat *fine,
                             cfloat *coarse)
{
#pragma omp parallel for num_threads(((cpu_backend *)self)->threads)
    for (uint32_t n = 0; n < f.coarse_count; n++)
        for (size_t column = 0; column < width; column++)
            coarse[n * width + column] = filter_output(&f, width, fine, n, column);
    return VECMR_OK;
}

static vecmr_status decimate_adjoint(backend *self, filter f, size_t width, const cfloat *coarse,
                                     cfloat *fine)
{
#pragma omp parallel for num_threads(((cpu_backend *)self)->threads)
    for (uint32_t j = 0; j < f.fine_count; j++)
        for (size_t column = 0; column < width; column++)
            fine[j * width + column] = filter_adjoint_output(&f, width, coarse, j, column);
    return VECMR_OK;
}

const algebra_operations cpu_algebra_operations = {
    .dot = dot,
    .combine = combine,
    .weigh = weigh,
    .multiply = multiply,
    .kaczmarz = kaczmarz,
    .factor = factor,
    .solve = solve,
    .svd = svd,
    .fourier = fourier,
    .decimate = decimate,
    .decimate_adjoint = decimate_adjoint,
};
