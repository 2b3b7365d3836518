/* Horner's rule along z, then y, then x. Spins come in rows and planes, so most points share the
 * first two steps with the point before. */
#include "model/polynomial.h"

VECMR_INLINE dvec horner(const dvec *coefficients, size_t degree, double x)
{
    dvec sum = coefficients[degree];
    while (degree-- > 0)
        sum = dvec_step(coefficients[degree], x, sum);
    return sum;
}

void polynomial_evaluate(const polynomial *p, size_t count, const dvec *at, dvec *out)
{
    size_t degree = p->degree;
    double scale = 1 / p->radius;
    dvec plane[POLYNOMIAL_MAX_DEGREE + 1][POLYNOMIAL_MAX_DEGREE + 1];
    dvec row[POLYNOMIAL_MAX_DEGREE + 1];
    dvec before = {0, 0, 0};
    for (size_t n = 0; n < count; n++) {
        dvec r = dvec_scale(dvec_sub(at[n], p->center), scale);
        bool is_new_plane = n == 0 || r.z != before.z;
        for (size_t i = 0; is_new_plane && i <= degree; i++)
            for (size_t j = 0; i + j <= degree; j++)
                plane[i][j] = horner(polynomial_coefficient(p, i, j, 0), degree - i - j, r.z);
        if (is_new_plane || r.y != before.y)
            for (size_t i = 0; i <= degree; i++)
                row[i] = horner(plane[i], degree - i, r.y);
        out[n] = horner(row, degree, r.x);
        before = r;
    }
}
