/* The text exports of COMSOL, Ansys and Opera. */
#include "core/constants.h"
#include "maps/maps.h"

#define COMSOL_TEXT                                                                    \
    "%% Model:              coil.mph\n%% Version:            COMSOL 6.1.0.252\n"       \
    "%% Dimension:          3\n%% Nodes:              %d\n%% Expressions:        %d\n" \
    "%% Description:        Magnetic flux density, x-component\n%% Length unit:        mm\n"

static const char *comsol_text(int nodes, int expressions, const char *names, const char *pattern)
{
    return text_of(COMSOL_TEXT "%% %s\n%s", nodes, expressions, names,
                   small_rows(pattern, 1e-3, 1e-3));
}

Test(maps_solvers, comsol_names_hold_blanks_commas_and_sweeps)
{
    const char *const names[] = {
        "X    Y    Z    mf.Bx (mT)    mf.By (mT)    mf.Bz (mT)",
        "x y z mf.Bx + f(x,y,z) (mT) mf.By + g(x,y,z) (mT) mf.Bz + (h(x) - 1) (mT)",
        "x y z emw.Bx (mT) @ freq=2 MHz, a=0 emw.By (mT) @ freq=2 MHz, a=0 emw.Bz (mT) @ 1: f=2",
        "x y z Magnetic flux density, x-component (mT) Magnetic flux density, y-component (mT) "
        "Magnetic flux density, z-component (mT)",
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        field_map map = map_of(comsol_text(SMALL_NODES, 3, names[i], "x   y   z   a  b  c"), NULL);
        cr_assert_str_eq(map.format, "COMSOL");
        assert_sloping(map, false);
    }
}

Test(maps_solvers, comsol_writes_complex_values_as_one_word_or_two_columns)
{
    const char *whole = "x y z mf.Bx (mT) mf.By (mT) mf.Bz (mT)";
    assert_sloping(map_of(comsol_text(SMALL_NODES, 3, whole, "x y z aAi bBi cCi"), NULL), true);
    const char *parts = "x y z real(mf.Bx) (mT) imag(mf.Bx) (mT) real(mf.By) (mT) imag(mf.By) (mT) "
                        "real(mf.Bz) (mT) imag(mf.Bz) (mT)";
    assert_sloping(map_of(comsol_text(SMALL_NODES, 6, parts, "x y z a A b B c C"), NULL), true);
}

Test(maps_solvers, one_solution_of_a_comsol_sweep_must_be_chosen)
{
    const char *names = "x,y,z,mf.Bx (mT) @ I=1, t=0,mf.By (mT) @ I=1, t=0,mf.Bz (mT) @ I=1, t=0,"
                        "mf.Bx (mT) @ I=2, t=0,mf.By (mT) @ I=2, t=0,mf.Bz (mT) @ I=2, t=0";
    const char *text = comsol_text(SMALL_NODES, 6, names, "x,y,z,1,2,3,a,b,c");
    ASSERT_REFUSED(try_map(text, NULL), "as in a sweep");
    assert_sloping(map_of(text, &(map_options){.columns = "x y z - - - bx by bz"}), false);
}

Test(maps_solvers, comsol_columns_need_a_name_each_wherever_that_line_stands)
{
    const char *names = "Note\nsecond run\n% x y z mf.Bx (mT) mf.By (mT) mf.Bz (mT)";
    assert_sloping(map_of(comsol_text(SMALL_NODES, 3, names, "x y z a b c"), NULL), false);
    const char *text = comsol_text(SMALL_NODES, 3, "x y z mf.Bx (mT)", "x y z a b c");
    ASSERT_REFUSED(try_map(text, NULL), "map.txt:8: this line does not name the 6 columns");
    map_options options = {.columns = "x y z bx by bz", .field_unit = "mT"};
    assert_sloping(map_of(text, &options), false);
}

Test(maps_solvers, a_comsol_plot_export_has_no_units)
{
    const char *text = text_of("%% Dimension,3\n%% Nodes,24\n%% Expressions,3\n"
                               "%% X,Y,Z,VectorX,VectorY,VectorZ\n%s",
                               small_rows("x,y,z,a,b,c", 1, 1));
    ASSERT_REFUSED(try_map(text, NULL), "length_unit");
    assert_sloping(map_of(text, &(map_options){.length_unit = "m", .field_unit = "T"}), false);
}

Test(maps_solvers, comsol_files_that_lack_rows_or_are_sectionwise_are_refused)
{
    const char *names = "x y z mf.Bx (mT) mf.By (mT) mf.Bz (mT)";
    ASSERT_REFUSED(try_map(comsol_text(36, 3, names, "x y z a b c"), NULL),
                   "map.txt:32: the map is cut off");
    ASSERT_REFUSED(try_map(text_of(COMSOL_TEXT, 24, 3), NULL), "cut off below its header");
    ASSERT_REFUSED(try_map(comsol_text(24, 3, "Coordinates", "x y z"), NULL), "sectionwise");
}

Test(maps_solvers, comsols_grid_form_has_a_block_for_each_expression)
{
    const char *start =
        text_of(COMSOL_TEXT "%% Grid\n-10 0 10\n-20 -10 0 10\n-10 0\n"
                            "%% Data\n%% mf.Bx (mT)\n%s%% Data (mf.By (mT))\n%s",
                SMALL_NODES, 3, small_rows("aAi", 1, 1e-3), small_rows("bBi", 1, 1e-3));
    const char *end = text_of("%% Data\n%% mf.Bz (T) @ freq=1\n%s", small_rows("cCi", 1, 1));
    assert_sloping(map_of(text_of("%s%s", start, end), NULL), true);
    ASSERT_REFUSED(try_map(start, NULL), "cut off");
    ASSERT_REFUSED(try_map(text_of("%s%s 1,x\n", start, end), NULL), "\"x\" is not a number");
}

#define ANSYS_GRID "Grid Output Min: [-10mm -20mm -10mm] Max: [10mm 10mm 0mm] Grid Size: "

Test(maps_solvers, ansys_rows_are_in_the_unit_that_matches_the_grid)
{
    const char *kind = "X, Y, Z, Vector data \"Smooth(<Bx,By,Bz>)\"";
    const char *const stated[] = {"", " Unit: \"mm\"", " Unit: \"mm\" CS: \"Magnet\""};
    for (size_t i = 0; i < 2 * COUNT_OF(stated); i++) {
        const char *rows = small_rows("x y z  a b c ", i % 2 ? 1e-3 : 1, 1);
        const char *text =
            text_of(ANSYS_GRID "[10mm 10mm 10mm]%s\n%s\n%s", stated[i / 2], kind, rows);
        assert_sloping(map_of(text, NULL), false);
    }
    assert_contains(logged(), "coordinate system Magnet");
    cr_assert(!strstr(logged(), "warning"));
}

Test(maps_solvers, the_ansys_expression_tells_b_from_h)
{
    const char *rows = small_rows("x y z a A b B c C", 1, MU_0);
    const char *start = "Grid Output Min: [-w -w 0mm] Max: [w w h] Grid Size: [dx dx dx]\n";
    const char *text = text_of("%sX, Y, Z, Complex Vector data \"<Hx,Hy,Hz>\"\n%s", start, rows);
    assert_sloping(map_of(text, NULL), true);
    ASSERT_REFUSED(try_map(text_of("Complex Vector data \"<Ex,Ey,Ez>\"\n%s", rows), NULL),
                   "field_unit");
    ASSERT_REFUSED(try_map(text_of("Vector data \"B_Vector\"\n%s", rows), NULL), "9 columns");
    ASSERT_REFUSED(try_map("Vector data \"B_Vector\"\n1 2 3\n", NULL), "no coordinates");
}

Test(maps_solvers, ansys_scalars_and_points_without_a_solution)
{
    const char *text = text_of(ANSYS_GRID "[10mm 10mm 5mm]\nX, Y, Z, Scalar data \"Mag_B\"\n"
                                          "0.02 0 0 Nan\n%s",
                               small_rows("x y z c", 1, 1));
    field_map map = map_of(text, &(map_options){.direction = {0, 1, 0}});
    ASSERT_BELOW(error_at(&map, dvec_of(0.01, 0, 0), dvec_of(0, 0.0503, 0)), 1e-9);
    ASSERT_REFUSED(try_point(&map, dvec_of(0.015, 0, 0)), "map.txt:3: the field is NaN");
    assert_contains(logged(), "may be cut off");
}

static const char *opera_table(const char *sizes, const char *length, const char *flux)
{
    return text_of("\n %s\n 1 X [%s]\n 2 Y [%s]\n 3 Z [%s]\n 4 BX [%s]\n 5 BY [%s]\n 6 BZ [%s]\n"
                   " 7 PHI [1]\n 0\n%s",
                   sizes, length, length, length, flux, flux, flux,
                   small_rows("  x y z a b c 1", 1e-3, 1e-4));
}

Test(maps_solvers, opera_lists_its_columns)
{
    assert_sloping(map_of(opera_table("2 4 3 2", "MM", "GAUSS"), NULL), false);
    const char *placeholders = opera_table("2 4 3", "LENGU", "FLUXU");
    ASSERT_REFUSED(try_map(placeholders, NULL), "\"LENGU\" is no unit of length");
    assert_sloping(map_of(placeholders, &(map_options){.length_unit = "mm", .field_unit = "G"}),
                   false);
}

Test(maps_solvers, a_damaged_opera_table_is_refused)
{
    ASSERT_REFUSED(try_map(opera_table("3 4 3", "MM", "GAUSS"), NULL), "promises 36");
    ASSERT_REFUSED(try_map("1 1 1\n1 X [M]\n2 Y [M]\n", NULL), "map.txt:3: the list of columns");
    ASSERT_REFUSED(try_map("1 1 1\n1 X [M]\n2 BY [T]\n0\n1 2 3\n", NULL), "lists 2 columns");
}
