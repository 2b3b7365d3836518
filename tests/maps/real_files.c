/* Other people's maps give the values that stand in them. */
#include "core/constants.h"
#include "maps/maps.h"

static field_map outside_map(const char *name, const map_options *options)
{
    return map_from(outside_data(name), options);
}

Test(maps_real, every_cst_layout_gives_the_same_field)
{
    const char *names[] = {"static_old.txt",      "static_bare_names.txt",   "complex.csv",
                           "complex_blocked.txt", "complex_interleaved.txt", "complex_grid.h5"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        field_map map = map_from(text_of("tests/data/cst_layouts/%s", names[i]), NULL);
        assert_contains(map.format, "CST");
        assert_contains(map.structure, "9 x 7 x 5");
        assert_sloping(map, *names[i] == 'c');
        dvec corner = {0.1, -0.12, 0.06};
        ASSERT_BELOW(error_at(&map, corner, sloping_field(corner)), 1e-6);
    }
}

Test(maps_real, a_comsol_export_with_commas_in_its_names)
{
    field_map map = outside_map("fields/shim_insert_rect_mT.csv", NULL);
    dvec expected = {2.351101e-6, 3.061019e-7, -4.650493e-5};
    ASSERT_BELOW(error_at(&map, dvec_of(-0.09, 0, -0.1), expected), 1e-5);
}

Test(maps_real, an_hfss_grid_is_in_metres_although_its_header_says_mm)
{
    field_map map = outside_map("fields/hfss_rfgun_H.dat", NULL);
    dvec re;
    dvec im;
    ASSERT_OK(field_at(map.source, dvec_of(-0.001, 0.001, 0.0605), &re, &im));
    ASSERT_NEAR(re.x / 8.835415e-7, 1, 1e-5);
    ASSERT_NEAR(im.x / -2.535894e-2, 1, 1e-5);
    assert_contains(logged(), "A/m is assumed");
    cr_assert(!strstr(logged(), "warning"), "%s", logged());
}

Test(maps_real, maxwell_points_along_lines)
{
    field_map map = outside_map("fields/maxwell_B_points.txt", NULL);
    ASSERT_BELOW(error_at(&map, dvec_of(0, 0, 6e-4), dvec_of(0, 0, 0.3719973)), 1e-5);
}

Test(maps_real, an_opera_table)
{
    field_map map = outside_map("fields/PurgMag3D.TABLE", NULL);
    dvec expected = {0.21598, 0.052471, -0.010073};
    ASSERT_BELOW(error_at(&map, dvec_of(-0.01, 0.082, -0.1), expected), 1e-5);
}

Test(maps_real, a_measured_ball_is_interpolated_or_fitted)
{
    dvec at = {0.25892, 0.1547, 0.27267};
    dvec expected = {-0.047601, -0.002082, -0.000262};
    field_map map = outside_map("fields/cosi_demo_raw_dat.csv", NULL);
    ASSERT_BELOW(error_at(&map, at, expected), 1e-5);
    sample_statistics rows = samples_statistics(&map.samples);
    ASSERT_NEAR(rows.ppm, 3945, 0.5);
    ASSERT_NEAR(rows.tilt, 0.16, 0.005);
    map = outside_map("fields/cosi_demo_raw_dat.csv",
                      &(map_options){.method.interpolation = INTERPOLATION_HARMONICS});
    ASSERT_BELOW(error_at(&map, at, expected), 1e-3);
}

Test(maps_real, the_tail_of_another_scan_draws_a_warning)
{
    field_map map = outside_map("fields/osi2_v2p1_R120_bvals.csv", NULL);
    dvec expected = {0.003679, -0.048501, 0.001438};
    ASSERT_BELOW(error_at(&map, dvec_of(0.23322, 0.2088, 0.22539), expected), 1e-5);
    assert_contains(logged(), "warning");
    assert_contains(logged(), "another scan");
}

Test(maps_real, a_mat_array_of_magnitudes_with_nan_around_a_ball)
{
    map_options options = {.field_unit = "mT",
                           .variable = "Pre_shimmed",
                           .direction = {0, 0, 1},
                           .spacing = {0.005, 0.005, 0.005}};
    field_map map = outside_map("fields/lumc_B0map.mat", &options);
    ASSERT_BELOW(error_at(&map, dvec_of(-0.06, 0, 0), dvec_of(0, 0, 0.05004524527)), 1e-9);
    ASSERT_REFUSED(try_point(&map, dvec_of(0, 0, 0)), "holes = \"fill\"");
    options.method.fill_holes = true;
    map = outside_map("fields/lumc_B0map.mat", &options);
    ASSERT_BELOW(error_at(&map, dvec_of(0, 0, 0), dvec_of(0, 0, 0.05)), 5e-3);
}

Test(maps_real, the_papers_shim_map_has_no_header)
{
    field_map map = outside_map("paper/E1_B1_ShimEncode_CSTFormat.txt", NULL);
    dvec expected = {0, 0, -4.47288945e-5};
    ASSERT_BELOW(error_at(&map, dvec_of(-0.1, 0.00625, 0.01875), expected), 1e-5);
}

Test(maps_real, the_papers_b0_is_deflected_by_20_degrees_in_its_top_row)
{
    map_options options = {.field_unit = "T", .axes = "c -y x", .spacing = {0.003, 0.003, 0.003}};
    field_map map = outside_map("paper/B0Map.mat", &options);
    double angle = radians_of(-20);
    dvec expected = {-0.05 * sin(angle), 0, 0.05 * cos(angle)};
    ASSERT_BELOW(error_at(&map, dvec_of(0, 31 * 0.003, 0), expected), 1e-5);
}
