/* Solid harmonics as a source, and as a fit to scattered points. */
#include "model/harmonics.h"

#include <stdlib.h>

#include "core/constants.h"
#include "maps/maps.h"

enum { POINTS = 600 };

/* A 50 mT field and a dipole along z, 0.3 m from the origin. */
static dvec disturbed(dvec at)
{
    dvec r = dvec_sub(at, dvec_of(0.2, 0.1, 0.2));
    double distance = dvec_norm(r);
    dvec shape = dvec_step(dvec_of(0, 0, -1), 3 * r.z / (distance * distance), r);
    return dvec_step(dvec_of(0, 0, 0.05), 3e-6 / pow(distance, 3), shape);
}

static dvec noisy(dvec at)
{
    static uint64_t seed = 5;
    return dvec_add(disturbed(at), dvec_of(0, 0, random_between(&seed, -1e-6, 1e-6)));
}

static dvec kinked(dvec at)
{
    return dvec_of(0, 0, dvec_norm(at));
}

/* Points within a ball of 0.1 m, or on its surface. */
static dvec *scatter(bool on_surface)
{
    dvec *at;
    ASSERT_OK(POOL_NEW(test_pool(), at, POINTS));
    uint64_t seed = 3;
    for (size_t i = 0; i < POINTS;) {
        double u[3];
        for (int axis = 0; axis < 3; axis++)
            u[axis] = random_between(&seed, -1, 1);
        dvec p = dvec_of(u[0], u[1], u[2]);
        if (dvec_norm(p) < 1)
            at[i++] = dvec_scale(on_surface ? dvec_unit(p) : p, 0.1);
    }
    return at;
}

static const dvec PROBE = {0.03, -0.05, 0.04};

Test(maps_harmonics, points_in_or_on_a_ball_give_the_field_within_it)
{
    for (int on_surface = 0; on_surface < 2; on_surface++) {
        field_map map = map_of(csv_of(POINTS, scatter(on_surface), disturbed), NULL);
        assert_contains(map.structure, "solid harmonics");
        ASSERT_BELOW(error_at(&map, PROBE, disturbed(PROBE)), 1e-7);
    }
}

Test(maps_harmonics, a_sphere_by_latitudes_may_repeat_its_poles)
{
    dvec at[13 * 24];
    for (size_t i = 0; i < COUNT_OF(at); i++) {
        size_t latitude = i / 24;
        dvec tipped =
            dvec_rotate(dvec_of(0, 0, 0.1), dvec_of(0, TWO_PI * (double)latitude / 24, 0));
        at[i] = dvec_rotate(tipped, dvec_of(0, 0, TWO_PI * (double)(i % 24) / 24));
    }
    field_map map = map_of(csv_of(COUNT_OF(at), at, disturbed), NULL);
    ASSERT_BELOW(error_at(&map, PROBE, disturbed(PROBE)), 1e-7);
}

Test(maps_harmonics, a_function_that_vanishes_at_all_points_is_not_fitted)
{
    /* On four meridians of three spheres, xy is only rounding. */
    dvec at[3 * 9 * 4];
    for (size_t i = 0; i < COUNT_OF(at); i++) {
        size_t steps[3] = {i % 3, i / 3 % 4, i / 12};
        dvec pole = {0, 0, 0.05 * (double)steps[0]};
        dvec tipped = dvec_rotate(pole, dvec_of(0, TWO_PI * (double)steps[2] / 16, 0));
        at[i] = dvec_rotate(tipped, dvec_of(0, 0, TWO_PI * (double)steps[1] / 4));
    }
    field_map map = map_of(csv_of(COUNT_OF(at), at, disturbed), NULL);
    assert_contains(map.structure, "to order 1,");
    ASSERT_BELOW(error_at(&map, PROBE, disturbed(PROBE)), 5e-3);
}

Test(maps_harmonics, rounding_does_not_make_scattered_points_a_lattice)
{
    dvec *at = scatter(false);
    for (size_t i = 0; i < POINTS; i++)
        at[i] = dvec_scale(
            dvec_of(round(at[i].x * 160), round(at[i].y * 160), round(at[i].z * 160)), 1.0 / 160);
    field_map map = map_of(csv_of(POINTS, at, disturbed), NULL);
    ASSERT_BELOW(error_at(&map, PROBE, disturbed(PROBE)), 1e-7);
}

Test(maps_harmonics, the_residual_is_the_noise_and_outliers_are_named_and_left_out)
{
    const char *text = csv_of(POINTS, scatter(false), noisy);
    field_map map = map_of(text_of("%s0.03,-0.05,0.041,0,0,0\n0,0,0,0,0,0.0502\n", text), NULL);
    ASSERT_BELOW(error_at(&map, PROBE, disturbed(PROBE)), 1e-5);
    assert_contains(logged(), "map.txt:602: this row is the first of 2 outliers");
    assert_contains(logged(), "lines 602-603.");
    double residual = strtod(strstr(map.structure, "residual of ") + strlen("residual of "), NULL);
    ASSERT_NEAR(residual / (1e-6 / sqrt(3)), 1, 0.15);
}

Test(maps_harmonics, a_field_that_is_not_harmonic_draws_a_warning)
{
    (void)map_of(csv_of(POINTS, scatter(false), kinked), NULL);
    assert_contains(logged(), "fit it poorly");
}

Test(maps_harmonics, a_fit_ends_where_its_points_do)
{
    const char *text = csv_of(POINTS, scatter(false), sloping_field);
    field_map map = map_of(text, NULL);
    dvec far = {0.3, 0, 0};
    ASSERT_REFUSED(try_point(&map, far), "covers x from");
    ASSERT_REFUSED(try_point(&map, dvec_of(0.08, 0.08, 0.08)), "m from there");
    map = map_of(text, &(map_options){.method.outside = OUTSIDE_EXTRAPOLATE});
    ASSERT_BELOW(error_at(&map, far, sloping_field(far)), 1e-9);
    map = map_of(text, &(map_options){.method.outside = OUTSIDE_NEAREST});
    ASSERT_BELOW(error_at(&map, far, sloping_field(dvec_of(0.1, 0, 0))), 0.005);
}

Test(maps_harmonics, a_lattice_is_fitted_on_request_to_an_order_that_it_determines)
{
    const char *text = small_rows("x,y,z,a,A,b,B,c,C", 1, 1);
    map_options options = {.method = {.interpolation = INTERPOLATION_HARMONICS, .order = 1}};
    assert_sloping(map_of(text, &options), true);
    options.method.order = 8;
    ASSERT_REFUSED(try_map(text, &options), "only to order");
}

Test(maps_harmonics, scattered_points_on_a_plane_are_constant_across_it)
{
    dvec *at = scatter(false);
    for (size_t i = 0; i < POINTS; i++)
        at[i].z = PROBE.z;
    field_map map = map_of(csv_of(POINTS, at, disturbed), NULL);
    ASSERT_BELOW(error_at(&map, dvec_of(PROBE.x, PROBE.y, 1), disturbed(PROBE)), 1e-6);
}

static dvec term_at(harmonic_term term, dvec at)
{
    field *f;
    dvec value;
    ASSERT_OK(harmonics_field(test_pool(), dvec_of(0, 0, 0), 1, 1, &term, &f));
    ASSERT_OK(field_at(f, at, &value, NULL));
    return value;
}

Test(maps_harmonics, terms_are_the_shim_polynomials)
{
    double x = 0.3;
    double y = -0.5;
    double z = 0.7;
    const struct {
        harmonic_term term;
        double bz;
    } cases[] = {
        {{0, 0, 1, 0}, 1},
        {{1, 0, 1, 0}, z},
        {{1, 1, 1, 2}, x + 2 * y},
        {{2, 0, 1, 0}, z * z - (x * x + y * y) / 2},
        {{2, 1, 0, 1}, 3 * y * z},
        {{2, 2, 1, 1}, 3 * (x * x - y * y) + 6 * x * y},
        {{3, 3, 1, 0}, 15 * x * (x * x - 3 * y * y)},
        {{1, 2, 1, 1}, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_NEAR(term_at(cases[i].term, dvec_of(x, y, z)).z, cases[i].bz, 1e-13);
}

Test(maps_harmonics, the_highest_order_keeps_its_digits)
{
    double z = 0.9;
    double legendre[HARMONICS_MAX_ORDER + 1] = {1, z};
    for (size_t n = 2; n <= HARMONICS_MAX_ORDER; n++)
        legendre[n] =
            ((double)(2 * n - 1) * z * legendre[n - 1] - (double)(n - 1) * legendre[n - 2]) /
            (double)n;
    dvec at = {0.6 * sqrt(1 - z * z), 0.8 * sqrt(1 - z * z), z};
    ASSERT_NEAR(term_at((harmonic_term){HARMONICS_MAX_ORDER, 0, 1, 0}, at).z,
                legendre[HARMONICS_MAX_ORDER], 1e-10);
}

Test(maps_harmonics, points_in_rows_and_planes_get_the_values_of_single_points)
{
    field_map map = map_of(csv_of(POINTS, scatter(false), disturbed), NULL);
    const dvec at[] = {{0, 0, 0}, {0.02, 0, 0}, {0.02, 0.03, 0}, {0.02, 0.03, 0.04}};
    dvec values[COUNT_OF(at)];
    field_evaluate(map.source, COUNT_OF(at), at, values, NULL);
    for (size_t i = 0; i < COUNT_OF(at); i++)
        ASSERT_BELOW(dvec_norm(dvec_sub(values[i], disturbed(at[i]))), 0.05 * 1e-7);
}

Test(maps_harmonics, terms_have_neither_divergence_nor_curl)
{
    dvec at = {0.3, -0.5, 0.7};
    for (size_t n = 0; n <= 6; n++)
        for (size_t m = 0; m <= n + 1; m++) {
            harmonic_term term = {n, m, 0.7, m > 0 ? -0.4 : 0};
            dvec d[3];
            for (int axis = 0; axis < 3; axis++)
                d[axis] = dvec_sub(term_at(term, dvec_step(at, 1e-5, dvec_axis(axis))),
                                   term_at(term, dvec_step(at, -1e-5, dvec_axis(axis))));
            double limit = 1e-11 * dvec_norm(term_at(term, at));
            ASSERT_BELOW(fabs(d[0].x + d[1].y + d[2].z), limit);
            ASSERT_BELOW(dvec_norm(dvec_of(d[1].z - d[2].y, d[2].x - d[0].z, d[0].y - d[1].x)),
                         limit);
        }
}
