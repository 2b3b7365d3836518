/* Shapes against their volumes, and the built-in phantoms against their descriptions. */
#include <stdlib.h>
#include <unistd.h>

#include "core/constants.h"
#include "phantoms/made.h"

#define PI (TWO_PI / 2)
#define FINELY "isochromats = [3, 3]; placement = \"shifted\";"

Test(shapes, each_has_its_volume_and_its_centre)
{
    const struct {
        const char *keys;
        double cubic_cm;
    } cases[] = {
        {"type = \"box\"; size = [0.04, 0.06, 0.02];", 48},
        {"type = \"box\"; size = \"5 cm\"; rotate = { axis = [1, 2, 3]; angle = 40; };", 125},
        {"type = \"box\"; size = [0.04, 0.02];", 8 * 16},
        {"type = \"sphere\"; radius = 0.04;", 4 * PI / 3 * 64},
        {"type = \"sphere\"; size = [0.08, 0.06, 0.04];", 4 * PI / 3 * 24},
        {"type = \"sphere\";", 4 * PI / 3 * 6.4 * 6.4 * 6.4},
        {"type = \"cylinder\"; radius = 0.03;", PI * 9 * 16},
        {"type = \"cylinder\"; radius = [0.03, 0.02]; length = 0.07; axis = [1, 1, 0];",
         PI * 6 * 7},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        made_phantom m = make_phantom(
            image_of(16, 16, 16, 0.01),
            text_of(
                "%s center = [0.01, 0, -0.005]; isochromats = [4, 4, 4]; placement = \"shifted\";",
                cases[i].keys));
        ASSERT_NEAR(m.total / cases[i].cubic_cm, 1, 0.01);
        ASSERT_BELOW(dvec_norm(dvec_sub(m.centroid, dvec_of(0.01, 0, -0.005))), 2e-4);
    }
}

Test(shapes, a_box_of_n_voxels_holds_n_centres_and_its_tissue)
{
    made_phantom m =
        make_phantom(image_of(10, 10, 1, 0.003), "type = \"box\"; size = [0.012, 0.018]; density = "
                                                 "0.5; t1 = \"500 ms\"; off_resonance = -30;");
    cr_assert_eq(m.count, 4 * 6);
    spin s = spin_at(m, -0.006, -0.009, 0);
    cr_assert(s.density == 0.5 && s.r1 == 2 && s.r2 == 0 && s.off_resonance == -30);
}

Test(shapes, an_infinite_time_switches_off_an_inherited_one)
{
    made_phantom m =
        make_phantom(image_of(1, 1, 1, 0.01), "type = \"shapes\"; t1 = 0.5; t2 = 0.1;"
                                              "shapes = ( { type = \"box\"; t1 = \"inf\"; } );");
    cr_assert(m.count == 1 && spin_at(m, 0, 0, 0).r1 == 0 && spin_at(m, 0, 0, 0).r2 == 10);
}

Test(shapes, rotation_is_right_handed_and_an_axis_may_be_a_letter)
{
    const grid *image = image_of(9, 9, 1, 0.01);
    made_phantom bar =
        make_phantom(image, "type = \"box\"; size = [0.1, 0.005]; rotate = { angle = 45; };");
    cr_assert(spin_at(bar, 0.03, 0.03, 0).density == 1 &&
              spin_at(bar, 0.03, -0.03, 0).density == 0);
    made_phantom rod = make_phantom(
        image, "type = \"cylinder\"; radius = 0.002; axis = \"y\"; shift = [0.01, 0, 0];");
    cr_assert(rod.count == 9 && spin_at(rod, 0.01, 0.04, 0).density == 1);
}

Test(shapes, later_ones_replace_earlier_ones_unless_they_add)
{
    made_phantom m = make_phantom(
        image_of(9, 1, 1, 0.01),
        "type = \"shapes\"; t2 = 0.1; tissues = ( { name = \"oil\"; density = 0.9; t2 = 0.05; } );"
        "shapes = ( { type = \"box\"; },"
        "  { type = \"sphere\"; radius = 0.001; center = [0.01, 0, 0]; density = 0; },"
        "  { type = \"sphere\"; radius = 0.001; center = [0.02, 0, 0]; tissue = \"oil\"; },"
        "  { type = \"sphere\"; radius = 0.001; add = true; density = -0.25;"
        "    repeat = { count = [2]; pitch = [0.06]; }; } );");
    cr_assert(m.count == 8 && spin_at(m, 0.01, 0, 0).density == 0);
    cr_assert(spin_at(m, 0, 0, 0).density == 1 && spin_at(m, 0, 0, 0).r2 == 10);
    cr_assert(spin_at(m, 0.02, 0, 0).density == 0.9 && spin_at(m, 0.02, 0, 0).r2 == 20);
    cr_assert(spin_at(m, 0.03, 0, 0).density == 0.75 && spin_at(m, -0.03, 0, 0).density == 0.75);
}

Test(shapes, what_lies_beyond_the_image_is_cut_off_unless_there_is_a_margin)
{
    const grid *image = image_of(5, 5, 1, 0.01);
    const char *keys = "type = \"box\"; size = [0.09, 0.01, 0.03];";
    logged();
    cr_assert_eq(make_phantom(image, text_of("%s margin = [0.02, 0, 0.01];", keys)).count, 9 * 3);
    cr_assert_str_eq(logged(), "");
    cr_assert_eq(make_phantom(image, keys).count, 5);
    assert_contains(logged(), "0.02 m beyond the image along x");
}

Test(shapes, mistakes_are_named)
{
    const char *cases[][2] = {
        {"type = \"spere\";", "sphere"},
        {"tpye = \"box\";", "tpye"},
        {"type = \"box\"; radius = 1;", "radius"},
        {"type = \"box\"; t2 = 0;", "t2"},
        {"type = \"box\"; density = -1;", "0 or more"},
        {"type = \"box\"; density = 0;", "no density above 0"},
        {"type = \"box\"; t2 = 0.01; t2_star = 0.02;", "cannot be longer"},
        {"type = \"box\"; margin = [1e9, 0];", "margin"},
        {"type = \"box\"; size = 1e-200;", "too small"},
        {"type = \"box\"; rotate = { axis = [0, 0, 0]; angle = 1; };", "no direction"},
        {"type = \"cylinder\"; axis = [0, 0, 0];", "no direction"},
        {"type = \"sphere\"; radius = 1; size = 1;", "Remove one"},
        {"type = \"sphere\"; center = [5, 0, 0];", "no isochromat lies in"},
        {"type = \"shapes\"; shapes = ();", "expected a list"},
        {"type = \"shapes\"; shapes = ( { type = \"box\"; tissue = \"oil\"; } );", "\"oil\""},
        {"type = \"shapes\"; shapes = ( { type = \"box\"; repeat = { pitch = [1e-9]; }; } );",
         "shapes"},
        {"type = \"head\"; tissues = ( { name = \"gray\"; } );", "\"gray\""},
        {"type = \"head\"; tissues = ( { name = \"fat\"; }, { name = \"fat\"; } );", "two tissues"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_phantom_refused(image_of(8, 8, 1, 0.01), cases[i][0], cases[i][1]);
    assert_phantom_refused(NULL, "type = \"head\";", "needs an `image`");
}

Test(built_in, shepp_logan_has_the_published_densities)
{
    made_phantom m = make_phantom(image_of(200, 200, 1, 0.01), "type = \"shepp_logan\";");
    const double points[][3] = {{0, 0.9, 1},       {0, 0, 0.2},       {0, 0.35, 0.3},
                                {0, 0.12, 0.4},    {0.22, 0, 0},      {0.3, 0.25, 0},
                                {-0.33, 0.35, 0},  {0.33, 0.35, 0.2}, {-0.12, -0.6, 0.3},
                                {0.12, -0.6, 0.2}, {0.7, 0, 0}};
    for (size_t i = 0; i < COUNT_OF(points); i++)
        ASSERT_NEAR(spin_at(m, points[i][0], points[i][1], 0).density, points[i][2], 1e-12);
    m = make_phantom(image_of(200, 200, 1, 0.01), "type = \"shepp_logan\"; " FINELY);
    ASSERT_NEAR(m.total * 1e-4, 0.49526, 5e-4); /* Σ π·a·b·density */
}

Test(built_in, shepp_logan_is_solid_in_a_volume_and_lies_in_any_single_slice)
{
    made_phantom solid =
        make_phantom(image_of(20, 20, 20, 0.1), "type = \"shepp_logan\"; density = 2; t1 = 0.5;");
    cr_assert(spin_at(solid, 0, 0, 0.8).density == 2 && spin_at(solid, 0, 0, 0.9).density == 0);
    cr_assert(spin_at(solid, 0, 0, 0).r1 == 2);
    made_phantom upright = make_phantom(image_of(20, 1, 20, 0.1), "type = \"shepp_logan\";");
    ASSERT_NEAR(spin_at(upright, 0, 0, 0.4).density, 0.3, 1e-12);
}

/* MATLAB's phantom(N) reaches from the first voxel's centre to the last one's. */
Test(built_in, shepp_logan_matches_the_picture_of_the_papers_authors)
{
    const char *path = realpath(outside_data("paper/phantom8.csv"), (char[4096]){0});
    const grid *image = image_of(8, 8, 1, 0.025);
    const float *theirs = density_map(
        make_phantom(image, text_of("type = \"file\"; path = \"%s\"; voxel_size = 0.025;", path)),
        image);
    const float *ours = density_map(
        make_phantom(image,
                     "type = \"shepp_logan\"; zoom = 0.875; center = [-0.0125, -0.0125, 0];"),
        image);
    for (size_t i = 0; i < 64; i++)
        ASSERT_NEAR((double)ours[i], theirs[i], 1e-6);
}

Test(built_in, resolution_has_squares_of_4_voxels_at_a_pitch_of_8)
{
    const grid *image = image_of(64, 96, 1, 0.2 / 64);
    for (int n = 1; n <= 3; n++) {
        const float *density = density_map(
            make_phantom(image, text_of("type = \"resolution\"; isochromats = [%d, %d];", n, n)),
            image);
        size_t faults = 0;
        for (size_t i = 0; i < grid_count(image); i++)
            faults += density[i] != (float)((i + 6) % 8 < 4 && (i / 64 + 6) % 8 < 4);
        cr_assert_eq(faults, 0);
    }
}

Test(built_in, there_are_37_tubes_of_15_mm_and_they_are_found_from_any_folder)
{
    cr_assert(chdir("/") == 0);
    made_phantom m = make_phantom(image_of(400, 400, 1, 0.0005), "type = \"tubes\";");
    ASSERT_NEAR(m.phantom->extent.high.x, 0.0915, 1e-9);
    cr_assert(spin_at(m, 0.028, 0, 0).density == 1 && spin_at(m, 0.014, 0, 0).density == 0);
    cr_assert(spin_at(m, 0.014, 0.024, 0).density == 1);
    m = make_phantom(image_of(200, 200, 1, 0.001), "type = \"tubes\"; " FINELY);
    ASSERT_NEAR(m.total / (PI * 7.5 * 7.5), 37, 0.1);
}

static size_t count_of_tissue(made_phantom m, double t1_ms, double t2_ms, double density)
{
    size_t count = 0;
    for (const spin *s = m.spins; s < m.spins + m.count; s++)
        count +=
            fabs(s->r1 * t1_ms - 1e3) + fabs(s->r2 * t2_ms - 1e3) + fabs(s->density - density) <
            1e-9;
    return count;
}

Test(built_in, the_head_is_made_of_the_eight_tissues_at_50_mt)
{
    const double tissues[][3] = {{3702, 329, 1},  {326.7, 83, 0.86}, {274.7, 70, 0.77},
                                 {146, 70, 1},    {130, 47, 1},      {450, 329, 1},
                                 {826, 83, 0.86}, {122, 70, 0.77}};
    made_phantom m = make_phantom(image_of(100, 100, 1, 0.002), "type = \"head\";");
    size_t known = 0;
    for (size_t i = 0; i < COUNT_OF(tissues); i++) {
        size_t count = count_of_tissue(m, tissues[i][0], tissues[i][1], tissues[i][2]);
        cr_assert(count > 10, "tissue %zu", i);
        known += count;
    }
    cr_assert_eq(known, m.count);
    made_phantom changed =
        make_phantom(image_of(100, 100, 1, 0.002),
                     "type = \"head\"; tissues = ( { name = \"grey\"; t1 = 1.3; t2 = 0.1; } );");
    cr_assert_eq(count_of_tissue(changed, 1300, 100, 1), count_of_tissue(m, 326.7, 83, 0.86));
}

Test(built_in, a_users_definition_is_centred_on_the_image)
{
    scratch_file(
        "dot.cfg",
        "units = \"voxels\"; shapes = ( { type = \"box\"; size = 1; center = [2, 0, 0]; } );");
    grid image = {{8, 8, 1}, {0.08, 0.08, 0.005}, {0, 0.3, 0}};
    const char *keys = "type = \"file\"; path = \"dot.cfg\"; rotate = { angle = 90; };";
    made_phantom m = make_phantom(&image, keys);
    cr_assert(m.count == 1 && spin_at(m, 0, 0.32, 0).density == 1);
    assert_phantom_refused(NULL, keys, "needs an `image`");
}
