/* Evaluates series of solid harmonics, and builds the vector field that has given terms. */
#include "model/harmonics.h"

#include <complex.h>

static size_t index_of(size_t l, size_t m)
{
    return l * l + (m > 0 ? 2 * m - 1 : 0);
}

void harmonics_basis(const harmonic_series *series, size_t count, const dvec *at,
                     double (*basis)[HARMONICS_LANES])
{
    double x[HARMONICS_LANES] = {0};
    double y[HARMONICS_LANES] = {0};
    double z[HARMONICS_LANES] = {0};
    double square[HARMONICS_LANES] = {0};
    for (size_t i = 0; i < count; i++) {
        dvec r = dvec_scale(dvec_sub(at[i], series->center), 1 / series->radius);
        x[i] = r.x;
        y[i] = r.y;
        z[i] = r.z;
        square[i] = dvec_dot(r, r);
    }
    static const double zero[HARMONICS_LANES] = {0};
#pragma omp simd
    for (size_t i = 0; i < HARMONICS_LANES; i++)
        basis[0][i] = 1;
    for (size_t l = 1; l <= series->order; l++) {
        /* (l² − m²)·R_lm = (2l − 1)·z·R_l−1,m − r²·R_l−2,m */
        for (size_t k = 0; k < 2 * l - 1; k++) {
            size_t m = (k + 1) / 2;
            double scale = 1 / (double)(l * l - m * m);
            double rise = (double)(2 * l - 1) * scale;
            const double *below = basis[(l - 1) * (l - 1) + k];
            const double *further = m + 2 <= l ? basis[(l - 2) * (l - 2) + k] : zero;
#pragma omp simd
            for (size_t i = 0; i < HARMONICS_LANES; i++)
                basis[l * l + k][i] = rise * z[i] * below[i] - scale * square[i] * further[i];
        }
        /* 2l·R_ll = (x + iy)·R_l−1,l−1 */
        const double *re = basis[index_of(l - 1, l - 1)];
        const double *im = l > 1 ? basis[index_of(l - 1, l - 1) + 1] : zero;
        double scale = 1 / (double)(2 * l);
#pragma omp simd
        for (size_t i = 0; i < HARMONICS_LANES; i++) {
            basis[index_of(l, l)][i] = scale * (x[i] * re[i] - y[i] * im[i]);
            basis[index_of(l, l) + 1][i] = scale * (x[i] * im[i] + y[i] * re[i]);
        }
    }
}

static void sum_series(size_t terms, const dvec *coefficients, double (*basis)[HARMONICS_LANES],
                       size_t count, dvec *out)
{
    double x[HARMONICS_LANES] = {0};
    double y[HARMONICS_LANES] = {0};
    double z[HARMONICS_LANES] = {0};
    for (size_t term = 0; term < terms; term++) {
        dvec c = coefficients[term];
#pragma omp simd
        for (size_t i = 0; i < HARMONICS_LANES; i++) {
            x[i] += c.x * basis[term][i];
            y[i] += c.y * basis[term][i];
            z[i] += c.z * basis[term][i];
        }
    }
    for (size_t i = 0; i < count; i++)
        out[i] = dvec_of(x[i], y[i], z[i]);
}

void harmonics_evaluate(const harmonic_series *series, size_t count, const dvec *at, dvec *re,
                        dvec *im)
{
    double basis[HARMONICS_COUNT(HARMONICS_MAX_ORDER)][HARMONICS_LANES];
    for (size_t first = 0; first < count; first += HARMONICS_LANES) {
        size_t lanes = size_min(count - first, HARMONICS_LANES);
        harmonics_basis(series, lanes, at + first, basis);
        sum_series(HARMONICS_COUNT(series->order), series->re, basis, lanes, re + first);
        if (im)
            sum_series(HARMONICS_COUNT(series->order), series->im, basis, lanes, im + first);
    }
}

typedef struct series_field {
    field base;
    harmonic_series series;
} series_field;

static void evaluate(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    harmonics_evaluate(&((const series_field *)self)->series, count, at, re, im);
}

/* Adds Re(c·R_lm) to one component. R_l,−m is (−1)^m times the conjugate of R_lm. */
static void add_function(harmonic_series *series, size_t l, long m, double complex c, int axis)
{
    if (m < 0) {
        m = -m;
        c = -conj(c); /* only m = −1 occurs */
    }
    if ((size_t)m > l)
        return;
    dvec *coefficients = &series->re[index_of(l, (size_t)m)];
    coefficients[0] = dvec_step(coefficients[0], creal(c), dvec_axis(axis));
    if (m > 0)
        coefficients[1] = dvec_step(coefficients[1], -cimag(c), dvec_axis(axis));
}

/* The term is the gradient of Re(c·R_n+1,m), with c = (cosine − i·sine)·(n + m)!, and
 *   ∂z R_n+1,m = R_nm,   (∂x − i∂y) R_n+1,m = R_n,m−1,   (∂x + i∂y) R_n+1,m = −R_n,m+1. */
static void add_term(harmonic_series *series, const harmonic_term *term)
{
    double complex c = (term->cosine - I * term->sine) * tgamma((double)(term->n + term->m) + 1);
    long m = (long)term->m;
    add_function(series, term->n, m - 1, c / 2, 0);
    add_function(series, term->n, m + 1, -c / 2, 0);
    add_function(series, term->n, m - 1, I * c / 2, 1);
    add_function(series, term->n, m + 1, I * c / 2, 1);
    add_function(series, term->n, m, c, 2);
}

vecmr_status harmonics_field(pool *owner, dvec center, double radius, size_t count,
                             const harmonic_term *terms, field **out)
{
    series_field *f;
    TRY(POOL_NEW(owner, f, 1));
    f->base.evaluate = evaluate;
    f->series = (harmonic_series){.center = center, .radius = radius};
    for (size_t i = 0; i < count; i++)
        f->series.order = size_max(f->series.order, terms[i].n);
    TRY(POOL_NEW(owner, f->series.re, HARMONICS_COUNT(f->series.order)));
    for (size_t i = 0; i < count; i++)
        add_term(&f->series, &terms[i]);
    *out = &f->base;
    return VECMR_OK;
}
