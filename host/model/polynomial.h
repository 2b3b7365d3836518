/* A vector field whose components are polynomials in x, y and z. */
#ifndef VECMR_MODEL_POLYNOMIAL_H
#define VECMR_MODEL_POLYNOMIAL_H

#include "core/geometry.h"

enum { POLYNOMIAL_MAX_DEGREE = 20 };

/* Σ c_ijk·x^i·y^j·z^k over i + j + k ≤ degree, with (x, y, z) = (r − center)/radius. */
typedef struct polynomial {
    size_t degree;
    dvec center;
    double radius;
    dvec *coefficients; /* [i][j][k], each from 0 to the degree */
} polynomial;

VECMR_INLINE dvec *polynomial_coefficient(const polynomial *p, size_t i, size_t j, size_t k)
{
    return p->coefficients + (i * (p->degree + 1) + j) * (p->degree + 1) + k;
}

void polynomial_evaluate(const polynomial *p, size_t count, const dvec *at, dvec *out);

#endif
