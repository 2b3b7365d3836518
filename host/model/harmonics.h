/* Solid harmonics: as a source of field, and as a fit to scattered samples.
 *
 * Within this module, R_lm(r) = r^l·P_l^m(cos θ)·exp(imφ)/(l + m)!, where P has no factor (−1)^m.
 * Of order l there are 2l + 1 real functions: R_l0 has index l², and the real and imaginary parts
 * of R_lm have l² + 2m − 1 and l² + 2m. */
#ifndef VECMR_MODEL_HARMONICS_H
#define VECMR_MODEL_HARMONICS_H

#include "model/polynomial.h"
#include "model/samples.h"

enum { HARMONICS_MAX_ORDER = POLYNOMIAL_MAX_DEGREE, HARMONICS_LANES = 8 };
#define HARMONICS_COUNT(order) (((order) + 1) * ((order) + 1))

/* B(r) = Σ coefficient_i·R_i((r − center)/radius): each component is a harmonic function. */
typedef struct harmonic_series {
    size_t order;
    dvec center;
    double radius;
    dvec *re, *im; /* [index]; im is NULL for a real field */
} harmonic_series;

/* Fills basis[index][point] for up to HARMONICS_LANES points. */
void harmonics_basis(const harmonic_series *series, size_t count, const dvec *at,
                     double (*basis)[HARMONICS_LANES]);

/* Of |R_lm|² over the unit sphere. */
double harmonics_mean_square(size_t l, size_t m);

/* The real and, if there is one, the imaginary part as polynomials, which are quicker to sum. */
vecmr_status harmonics_expand(pool *owner, const harmonic_series *series, polynomial parts[2]);

/* Bz = (r/radius)^n·P_n^m(cos θ)·(cosine·cos mφ + sine·sin mφ), for m from 0 to n + 1. */
typedef struct harmonic_term {
    size_t n, m;
    double cosine, sine; /* tesla */
} harmonic_term;

/* The field without curl or divergence that has these terms. */
vecmr_status harmonics_field(pool *owner, dvec center, double radius, size_t count,
                             const harmonic_term *terms, field **out);

/* Fits each component by least squares, without the outliers, and logs how well it fits. */
vecmr_status harmonics_fit(pool *owner, const field_samples *s, const map_method *method,
                           field **out, const char **structure);

#endif
