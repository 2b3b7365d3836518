/* vecmr field, and maps and harmonics in a config. */
#include <stdlib.h>

#include "maps/maps.h"

#define STATIC_MAP "tests/data/cst_layouts/static_old.txt"

static const char *output_of(const char *arguments)
{
    command_result result = run_command("$VECMR field %s", arguments);
    cr_assert_eq(result.status, 0, "%s", result.err);
    return result.out;
}

/* The command prints just these vectors. */
static void assert_prints(const char *arguments, size_t count, const dvec *expected)
{
    const char *out = output_of(arguments);
    for (size_t i = 0; i < 3 * count; i++) {
        char *end;
        double value = strtod(out, &end);
        cr_assert(end > out);
        ASSERT_NEAR(value, dvec_at(expected[i / 3], (int)(i % 3)), 1e-9);
        out = end;
    }
    cr_assert_str_eq(out, "\n");
}

static void assert_refuses(const char *arguments, const char *words)
{
    command_result result = run_command("$VECMR field %s", arguments);
    cr_assert_eq(result.status, 2, "%s: %s", arguments, result.err);
    cr_assert_str_empty(result.out);
    assert_contains(result.err, words);
}

static const char *config_with(const char *b0)
{
    (void)scratch_file("map.txt", small_rows("x y z a b c", 1e-3, 1e-3));
    return scratch_file("a.cfg", text_of("scanner = {\n  b0 = %s;\n};\n", b0));
}

#define SMALL_MAP "type = \"file\"; path = \"map.txt\"; length_unit = \"mm\"; field_unit = \"mT\"; "

Test(maps_command, a_line_for_each_point_with_imaginary_parts_last)
{
    dvec a = {-0.01, 0.02, 0.03};
    dvec b = {0.1, 0.12, -0.04};
    assert_prints(STATIC_MAP " --at -0.01,0.02,0.03 --at 100mm,0.12,-0.04", 2,
                  (dvec[]){sloping_field(a), sloping_field(b)});
    assert_prints("tests/data/cst_layouts/complex.csv --at -0.01,0.02,0.03", 2,
                  (dvec[]){sloping_field(a), sloping_imaginary(a)});
}

Test(maps_command, several_points_may_follow_one_at)
{
    const dvec expected[] = {sloping_field(dvec_of(0, 0, 0)),
                             sloping_field(dvec_of(-0.01, 0.02, 0.03)),
                             sloping_field(dvec_of(0.1, 0.12, -0.04))};
    assert_prints(STATIC_MAP " --at 0,0,0 -.01,0.02,0.03 100mm,0.12,-0.04", 3, expected);
    assert_prints("--at=0,0,0 -0.01,0.02,0.03 " STATIC_MAP " --at 0.1,0.12,-0.04", 3, expected);
    assert_refuses(STATIC_MAP " --at 0,0,0 0,0,0,0", "three numbers");
    assert_refuses("--at 0,0,0 0,5T.txt", "0,5T.txt: ");
}

Test(maps_command, a_bare_map_takes_units_and_settings)
{
    dvec expected = dvec_scale(sloping_field(dvec_of(0.2, 0, 0)), 1e-3);
    assert_prints(STATIC_MAP " --length-unit cm --field-unit mT --set outside=extrapolate "
                             "--at 2,0,0",
                  1, &expected);
    assert_refuses(STATIC_MAP " --set outsde=zero", "outside");
}

Test(maps_command, without_points_it_describes_the_rows)
{
    const char *path = scratch_file("a.csv", "x[cm],Bx[mT],By[mT],Bz[mT]\n"
                                             "-1,3,0,4\n0,0,0,10\n3,-3,0,4\n");
    const char *out = output_of(path);
    assert_contains(out, "cm and mT");
    assert_contains(out, "x -0.01 to 0.03");
    assert_contains(out, "0 0 0.006 T");
    assert_contains(out, "750000 ppm");
    assert_contains(out, "36.9 degrees");
}

Test(maps_command, dropouts_draw_a_warning_and_a_second_description)
{
    const char *path = scratch_file("a.csv", "x[cm],Bx[T],By[T],Bz[T]\n0,0,0,1\n1,0,0,0\n"
                                             "2,0,0,1.001\n3,0,0,0.999\n");
    command_result result = run_command("$VECMR field %s", path);
    assert_contains(result.err, "a.csv:3: this row is the first of 1 outliers");
    assert_contains(result.out, "Without the 1 outliers");
    assert_contains(result.out, " 2000 ppm");
}

Test(maps_command, a_static_field_in_a_complex_layout_draws_no_warning)
{
    (void)scratch_file("b0.txt", small_rows("x,y,z,a,0,b,0,c,0", 1, 1));
    const char *config = config_with("{ type = \"file\"; path = \"b0.txt\"; }");
    command_result result = run_command("$VECMR field %s --quiet --at 0,0,0", config);
    cr_assert_str_eq(result.out, "0.002 -0.001 0.05\n");
    cr_assert_str_empty(result.err);
}

Test(maps_command, a_faulty_map_gets_status_2_with_file_line_and_cause)
{
    const char *path = scratch_path("b0.txt");
    assert_refuses(path, "b0.txt: cannot open it");
    cr_assert_eq(run_command("head -n 300 " STATIC_MAP " > %s", path).status, 0);
    assert_refuses(path, "b0.txt:300: the map is cut off");
    cr_assert_eq(run_command("sed '7s/[^ ]*$/NaN/' " STATIC_MAP " > %s", path).status, 0);
    assert_refuses(path, "b0.txt:7: the field is NaN");
    const char *config = config_with("{ type = \"file\"; path = \"b0.txt\"; }");
    assert_refuses(config, "a.cfg:2: ");
    assert_refuses(config, "b0.txt:7: the field is NaN");
}

Test(maps_command, bad_usage_is_refused)
{
    assert_refuses(STATIC_MAP " --at 0,0", "three numbers");
    assert_refuses(STATIC_MAP " --at 0,0,0,0", "three numbers");
    assert_refuses(STATIC_MAP " --at 0,nan,0", "--at 0,nan,0");
    assert_refuses(STATIC_MAP " --at 0,0,0 --at 0,0,1", "covers z from -0.04 to 0.06 m");
    assert_refuses(STATIC_MAP " --channel gx", "only a config");
    const char *config = config_with("{ " SMALL_MAP "}");
    assert_refuses(text_of("%s --channel gq", config), "It has gx, gy, gz");
    assert_refuses(text_of("%s --length-unit mm", config), "bare map");
}

Test(maps_command, a_config_needs_only_its_scanner)
{
    const char *config = config_with("{ " SMALL_MAP "interpolation = \"cubic\"; scale = 2; }");
    dvec expected = dvec_scale(sloping_field(dvec_of(0.004, 0, 0)), 2);
    assert_prints(text_of("%s --at 0.004,0,0", config), 1, &expected);
    assert_prints(text_of("%s --channel gz --at 0.2,0,0.3", config), 1, &(dvec){-0.1, 0, 0.3});
}

Test(maps_command, a_config_of_any_name_is_described_over_its_image)
{
    const char *config = scratch_file(
        "setup", "scanner = { b0 = { type = \"expression\"; bz = \"1 + x\"; }; };\n"
                 "image = { fov = [0.101, 0.1]; matrix = [101, 4]; center = [1, 0, 0]; };\n");
    assert_contains(output_of(config), "50000 ppm");
}

Test(maps_command, harmonics_are_given_by_their_terms)
{
    const char *config =
        config_with("{ type = \"harmonics\"; radius = \"10 cm\"; center = [0, 0, 0.1];"
                    "  terms = ( { n = 0; cos = \"50 mT\"; }, { n = 1; m = 1; sin = 1e-3; } ); }");
    assert_prints(text_of("%s --at 0,0.05,0.3", config), 1, &(dvec){0, 2e-3, 0.0505});
}

Test(maps_command, senseless_settings_are_refused)
{
    const char *const cases[][2] = {
        {"{ type = \"harmonics\"; radius = 1; terms = ( { n = 1; m = 3; } ); }", "a.cfg:2: "},
        {"{ type = \"harmonics\"; radius = 1; terms = ( { n = 1; sin = 1; } ); }", "has no sin"},
        {"{ type = \"harmonics\"; radius = 1; terms = 1; }", "must be a list"},
        {"{ " SMALL_MAP "interpolation = \"cubic\"; order = 2; }", "that of a fit"},
        {"{ " SMALL_MAP "order = 9; }", "only to order"},
        {"{ " SMALL_MAP "direction = [0, 0, 0]; }", "has no direction"},
        {"{ " SMALL_MAP "spacing = [0.1, 0.2]; origin = [0, 0, 0]; }", "only for arrays"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refuses(config_with(cases[i][0]), cases[i][1]);
}
