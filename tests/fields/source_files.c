/* The files that hold wires and magnets. */
#include "core/constants.h"
#include "support/experiment.h"

#define ORIGIN dvec_of(0, 0, 0)
#define SQUARE "50,50,0\n-50,50,0\n-50,-50,0\n50,-50,0\n"
/* At the centre of a square of side L, B = 2√2 µ0 I / (π L). */
#define SQUARE_FIELD (4 * sqrt(2) * MU_0 / (TWO_PI * 0.1))

static const char *source_text(const char *type, const char *content, const char *keys)
{
    scratch_file("source.csv", content);
    return text_of("{ type = \"%s\"; path%s = \"source.csv\"; %s }", type,
                   strcmp(type, "wires") == 0 ? "s" : "", keys);
}

static void assert_square(const char *content, const char *keys, double amperes)
{
    const field *f = field_of(source_text("wires", content, keys));
    ASSERT_VECTOR(field_value(f, ORIGIN), dvec_of(0, 0, amperes * SQUARE_FIELD), 1e-12);
}

Test(source_files, a_wire_is_read_in_every_layout)
{
    assert_square(SQUARE "50,50,0\n50,50,0\n", "length_unit = \"mm\";", 1);
    assert_square("x [mm],y [mm],z [mm]\n" SQUARE, "closed = true; current = \"2 A\";", 2);
    assert_square("x_mm,y_mm,z_mm\n" SQUARE, "closed = true;", 1);
    assert_square("x [m],y [m],z [m]\n" SQUARE, "closed = true; length_unit = \"mm\";", 1);
    assert_square("y(mm),x(mm),z(mm)\n" SQUARE, "closed = true;", -1);
    assert_square(SQUARE, "closed = true; length_unit = \"mm\"; columns = \"y x z\";", -1);
    assert_square("5,-5,-5,5,5\n5,5,-5,-5,5\n0,0,0,0,0\n", "length_unit = \"cm\";", 1);
}

Test(source_files, one_file_may_hold_several_wires)
{
    assert_square(SQUARE "nan,nan,nan\n" SQUARE, "closed = true; length_unit = \"mm\";", 2);
    assert_square("wire,x,y,z,current [mA]\n1,5,5,0,4000\n1,-5,5,0,0\n2,-5,-5,0,8000\n2,5,-5,0,0\n",
                  "length_unit = \"cm\";", 3);
}

Test(source_files, each_path_has_its_current_and_may_be_a_pattern)
{
    scratch_file("turn_1.csv", SQUARE);
    scratch_file("turn_2.csv", SQUARE);
    const field *f = field_of("{ type = \"wires\"; paths = [\"turn_*.csv\", \"turn_1.csv\"];"
                              "  current = [3, -1]; length_unit = \"mm\"; closed = true; }");
    ASSERT_VECTOR(field_value(f, ORIGIN), dvec_of(0, 0, 5 * SQUARE_FIELD), 1e-12);
}

Test(source_files, what_is_assumed_of_a_wire_is_said)
{
    logged();
    assert_square(SQUARE, "", 0.75e-3);
    assert_contains(logged(), "taken in metres");
    assert_contains(logged(), "ends 100 m from its start");
}

Test(source_files, magnets_in_a_file_equal_those_in_the_config)
{
    const char *const cases[][3] = {
        {"x[mm],y[mm],z[mm],mx [A m^2],my,mz\n10,20,30,1,2,3\n", "",
         "dipoles = { position = [0.01, 0.02, 0.03]; moment = [1, 2, 3]; };"},
        {"7,1,2,3,1,2,3\n", "columns = \"- x y z mx my mz\"; length_unit = \"cm\";",
         "dipoles = { position = [0.01, 0.02, 0.03]; moment = [1, 2, 3]; };"},
        {"x[m],y[m],z[m],dirx[m^2A],diry[m^2A],dirz[m^2A],rotation_xy[rad]\n1,0,0,0,2e-7,0,5\n", "",
         "dipoles = { position = [1, 0, 0]; moment = [0, 2, 0]; };"},
        {"x,y,z,jx [mT],jy [mT],jz [mT]\n0.1,0,0,0,0,1300\n", "size = \"12 mm\";",
         "cuboids = { position = [0.1, 0, 0]; size = 0.012; polarization = [0, 0, 1.3]; };"},
        {"x,y,z,jx,jy,jz,sx,sy,sz,rx,ry,rz\n50,0,0,1,0,0,10,20,30,0,30,40\n",
         "length_unit = \"mm\";",
         "cuboids = { position = [0.05, 0, 0]; size = [0.01, 0.02, 0.03]; polarization = [1, 0, 0];"
         "            rotate = { axis = [0, 3, 4]; angle = 50; }; };"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const field *listed = field_of(source_text("magnets", cases[i][0], cases[i][1]));
        const field *spelt = field_of(text_of("{ type = \"magnets\"; %s }", cases[i][2]));
        ASSERT_VECTOR(field_value(listed, ORIGIN), field_value(spelt, ORIGIN), 1e-8);
    }
}

Test(source_files, bad_files_are_refused_with_their_line)
{
    const char *const cases[][4] = {
        {"wires", "1,2,3\n", "", "source.csv:1: this wire has only one point"},
        {"wires", "1,2,3\n4,nan,6\n", "", "source.csv:2: y is empty, NaN"},
        {"wires", "1,2,3,4\n5,6,7,8\n", "", "which of the 4 columns"},
        {"wires", "x,y\n1,2\n3,4\n", "", "source.csv:1: the column z is missing"},
        {"wires", "x [s],y,z\n1,2,3\n4,5,6\n", "", "\"s\" is no unit"},
        {"wires", SQUARE, "columns = \"x y\";", "`columns` names 2"},
        {"magnets", "x,y,z\n1,2,3\n", "", "no strength"},
        {"magnets", "x,y,z,jx,jy,jz\n1,2,3,0,0,1\n", "", "source.csv:2: this cuboid has no size"},
        {"magnets", "x,y,z,mx [emu],my,mz\n1,2,3,0,0,1\n", "", "Give them in A m^2"},
        {"magnets", "x,y,z,mx,my,mz\n1,2,3,0,0,1\n", "size = 1;", "dipoles, which have no size"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_REFUSED(field_status(source_text(cases[i][0], cases[i][1], cases[i][2])),
                       cases[i][3]);
}
