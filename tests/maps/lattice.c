/* Interpolation on even, uneven, turned and incomplete lattices, and what happens outside. */
#include "maps/maps.h"

enum { SIDE = 7, NODES = SIDE * SIDE * SIDE };

static const double EVEN[SIDE] = {-0.09, -0.06, -0.03, 0, 0.03, 0.06, 0.09};
static const double UNEVEN[SIDE] = {-0.09, -0.04, -0.001, 0, 0.002, 0.03, 0.09};

static dvec *lattice_of(const double *axis)
{
    dvec *at;
    ASSERT_OK(POOL_NEW(test_pool(), at, NODES));
    for (size_t i = 0; i < NODES; i++)
        at[i] = dvec_of(axis[i % SIDE], axis[i / SIDE % SIDE], axis[i / SIDE / SIDE]);
    return at;
}

static field_map map_by(const dvec *at, dvec (*formula)(dvec), map_method method)
{
    return map_of(csv_of(NODES, at, formula), &(map_options){.method = method});
}

/* Along short runs in x and y, as spins come, within `reach` of the origin along each axis. */
static double worst_error(const field_map *map, dvec (*formula)(dvec), double reach)
{
    enum { POINTS = 2000 };
    static dvec at[POINTS];
    static dvec values[POINTS];
    uint64_t seed = 1;
    for (size_t i = 0; i < POINTS; i++) {
        at[i].x = random_between(&seed, -reach, reach);
        at[i].y = i % 4 ? at[i - 1].y : random_between(&seed, -reach, reach);
        at[i].z = i % 16 ? at[i - 1].z : random_between(&seed, -reach, reach);
        if (i % 2)
            at[i].x = 0.95 * at[i - 1].x;
    }
    field_evaluate(map->source, POINTS, at, values, NULL);
    double worst = 0;
    for (size_t i = 0; i < POINTS; i++) {
        double error = dvec_norm(dvec_sub(values[i], formula(at[i])));
        worst = isnan(error) ? INFINITY : fmax(worst, error);
    }
    return worst;
}

static dvec trilinear(dvec at)
{
    return dvec_add(sloping_field(at), dvec_of(at.x * at.y, at.y * at.z, 9 * at.x * at.y * at.z));
}

static dvec cubic(dvec at)
{
    return dvec_of(at.x * at.x * at.x * at.y, at.y * at.y * at.y + at.z,
                   0.05 + at.z * at.z * at.z - at.x * at.x);
}

static dvec parabola(dvec at)
{
    return dvec_of(0, 0, 0.05 + at.x * at.x);
}

static dvec sloping_ball(dvec at)
{
    return dvec_norm(at) < 0.095 ? sloping_field(at) : dvec_of(NAN, NAN, NAN);
}

static dvec sloping_without_centre(dvec at)
{
    return dvec_norm(at) > 0 ? sloping_field(at) : dvec_of(NAN, NAN, NAN);
}

Test(maps_lattice, linear_is_exact_for_a_trilinear_field_in_any_row_order)
{
    for (int uneven = 0; uneven < 2; uneven++) {
        const dvec *at = lattice_of(uneven ? UNEVEN : EVEN);
        dvec shuffled[NODES];
        for (size_t i = 0; i < NODES; i++)
            shuffled[i] = at[i * 100 % NODES];
        field_map map = map_by(shuffled, trilinear, (map_method){0});
        ASSERT_BELOW(worst_error(&map, trilinear, 0.09), 1e-14);
    }
}

Test(maps_lattice, cubic_is_exact_for_a_cubic_up_to_the_edges)
{
    for (int uneven = 0; uneven < 2; uneven++) {
        field_map map = map_by(lattice_of(uneven ? UNEVEN : EVEN), cubic,
                               (map_method){.interpolation = INTERPOLATION_CUBIC});
        ASSERT_BELOW(worst_error(&map, cubic, 0.09), 1e-12);
    }
}

Test(maps_lattice, linear_errs_by_an_eighth_of_the_curvature_times_the_step_squared)
{
    field_map map = map_by(lattice_of(EVEN), parabola, (map_method){0});
    ASSERT_NEAR(worst_error(&map, parabola, 0.09), 2 * 0.03 * 0.03 / 8, 1e-7);
}

Test(maps_lattice, cubic_serves_axes_of_two_and_three_nodes_and_complex_values)
{
    map_options options = {.method.interpolation = INTERPOLATION_CUBIC};
    assert_sloping(map_of(small_rows("x,y,z,a,A,b,B,c,C", 1, 1), &options), true);
}

Test(maps_lattice, coordinates_may_wobble)
{
    dvec *at = lattice_of(EVEN);
    uint64_t seed = 2;
    for (size_t i = 0; i < NODES; i++)
        at[i].x += random_between(&seed, -3e-5, 3e-5);
    field_map map = map_by(at, sloping_field, (map_method){0});
    assert_contains(map.structure, "7 x 7 x 7");
    ASSERT_BELOW(worst_error(&map, sloping_field, 0.089), 0.032 * 6e-5);
}

Test(maps_lattice, a_turned_raster_is_still_interpolated)
{
    dvec *at = lattice_of(EVEN);
    for (size_t i = 0; i < NODES; i++)
        at[i] = dvec_rotate(at[i], dvec_of(0.2, -0.3, 0.5));
    field_map map = map_by(at, sloping_field, (map_method){0});
    assert_contains(map.structure, "turned lattice of 7 x 7 x 7");
    ASSERT_BELOW(worst_error(&map, sloping_field, 0.05), 1e-12);
    ASSERT_REFUSED(try_point(&map, dvec_of(0.2, 0, 0)), "has no rows around");
}

Test(maps_lattice, an_absent_row_is_made_up_by_its_neighbours)
{
    field_map map = map_by(lattice_of(UNEVEN), sloping_without_centre, (map_method){0});
    ASSERT_BELOW(worst_error(&map, sloping_field, 0.01), 1e-14);
    assert_contains(logged(), "interpolated from their neighbours (1 of them)");
}

Test(maps_lattice, a_ball_ends_at_its_last_nodes)
{
    for (int is_cubic = 0; is_cubic < 2; is_cubic++) {
        map_method method = {.interpolation = (map_interpolation)is_cubic};
        field_map map = map_by(lattice_of(EVEN), sloping_ball, method);
        ASSERT_BELOW(worst_error(&map, sloping_field, 0.03), 1e-14);
        dvec pole = {0, 0, 0.09};
        ASSERT_BELOW(error_at(&map, pole, sloping_field(pole)), 1e-12);
        ASSERT_REFUSED(try_point(&map, dvec_of(0.08, 0.08, 0.08)), "has no rows around");
        method.outside = OUTSIDE_EXTRAPOLATE;
        map = map_by(lattice_of(EVEN), sloping_ball, method);
        ASSERT_BELOW(worst_error(&map, sloping_field, 0.2), 1e-12);
    }
}

Test(maps_lattice, the_edge_is_inside_and_beyond_it_both_extents_are_named)
{
    field_map map = map_by(lattice_of(EVEN), sloping_field, (map_method){0});
    ASSERT_OK(try_point(&map, dvec_of(0.09 + 1e-9, -0.09 - 1e-9, 0.09)));
    ASSERT_REFUSED(try_point(&map, dvec_of(0, 0.0901, 0)), "covers y from -0.09 to 0.09 m");
    box reach = {{-0.05, -0.05, -0.1}, {0.05, 0.05, 0.12}};
    ASSERT_REFUSED(field_explain(map.source, dvec_of(0, 0, 0.11), reach),
                   "covers z from -0.09 to 0.09 m, but the phantom reaches from -0.1 to 0.12 m");
}

Test(maps_lattice, outside_may_be_zero_or_the_nearest_value)
{
    dvec far = {0.5, 0, 0};
    dvec value;
    field_map map = map_by(lattice_of(EVEN), sloping_ball, (map_method){.outside = OUTSIDE_ZERO});
    ASSERT_OK(field_at(map.source, far, &value, NULL));
    cr_assert_eq(dvec_norm(value), 0);
    map = map_by(lattice_of(EVEN), sloping_ball, (map_method){.outside = OUTSIDE_NEAREST});
    ASSERT_BELOW(error_at(&map, far, sloping_field(dvec_of(0.09, 0, 0))), 1e-12);
    ASSERT_OK(try_point(&map, dvec_of(1, 1, 1)));
}
