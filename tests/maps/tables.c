/* Maps in plain tables: their names, their units and their faults. */
#include "core/constants.h"
#include "maps/maps.h"

#define HEADER "x [mm],y [mm],z [mm],Bx [mT],By [mT],Bz [mT]\n"

static const char *table_of(const char *header, const char *pattern)
{
    return text_of("%s%s", header, small_rows(pattern, 1e-3, 1e-3));
}

static const char *replaced(const char *text, const char *old, const char *new)
{
    const char *at = strstr(text, old);
    cr_assert(at);
    return text_of("%.*s%s%s", (int)(at - text), text, new, at + strlen(old));
}

Test(maps_tables, columns_go_by_their_names)
{
    const char *const cases[][2] = {
        {HEADER, "x,y,z,a,b,c"},
        {"BZ(mT);BY(mT);BX(mT);Z(mm);Y(mm);X(mm)\n", "c;b;a;z;y;x"},
        {"x_mm y_mm z_mm Bx_mT By_mT Bz_mT\n", "x y z a b c"},
        {"pos x/mm\tpos y/mm\tpos z/mm\tB0_x/mT\tB0_y/mT\tB0_z/mT\n", "x\ty\tz\ta\tb\tc"},
        {"x in mm,y in mm,z in mm,B_x in mT,B_y in mT,B_z in mT\n", "x,y,z,a,b,c"},
        {"n,x,y,z,Bx,By,Bz,|B|,T\n-,mm,mm,mm,mT,mT,mT,mT,K\n", "1,x,y,z,a,b,c,m,293"},
        {"x,y,z [mm],Bx,By,Bz [mT]\n", "x,y,z,a,b,c"},
        {"x[mm],y[mm],z[mm],probeX[mT],probeY[mT],probeZ[mT]\n", "x,y,z,a,b,c"},
        {"x[mm],y[mm],z[mm],Hx[A/m],Bx[mT],By[mT],Bz[mT],sd_z[mT]\n", "x,y,z,7,a,b,c,1"},
        {"```\nx[mm],y[mm],z[mm],Bx[mT],By[mT],Bz[mT] at 20 °C\n", "x,y,z,a,b,c"},
        {"# x[mm],y[mm],z[mm],Bx[mT/A],By[mT/A],Bz[mT/A|\n", "x,y,z,a,b,c,"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_sloping(map_of(table_of(cases[i][0], cases[i][1]), NULL), false);
}

Test(maps_tables, imaginary_parts_go_by_their_names_or_stand_in_the_cell)
{
    map_options units = {.length_unit = "mm", .field_unit = "mT"};
    const char *const cases[][2] = {
        {"x y z Re(Bx) Im(Bx) Re(By) Im(By) Re(Bz) Im(Bz)\n", "x y z a A b B c C"},
        {"x y z xRe yRe zRe xIm yIm zIm\n", "x y z a b c A B C"},
        {"x,y,z,Bx_imag,By_imag,Bz_imag,Bx_real,By_real,Bz_real\n", "x,y,z,A,B,C,a,b,c"},
        {"x,y,z,Bx,By,Bz\n", "x,y,z,aAi,bBi,cCj"},
        {"", "x,y,z,a,A,b,B,c,C"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_sloping(map_of(table_of(cases[i][0], cases[i][1]), &units), true);
}

Test(maps_tables, units_that_are_given_win_over_the_files)
{
    const char *text = text_of(HEADER "%s", small_rows("x,y,z,a,b,c", 0.0254, 1e-4));
    assert_sloping(map_of(text, &(map_options){.length_unit = "in", .field_unit = "G"}), false);
    assert_contains(logged(), "says mm, but is read in in");
}

Test(maps_tables, a_header_in_capitals_turns_the_micro_sign_into_a_capital_mu)
{
    const char *header = "X[MM],Y[MM],Z[MM],BX[\u039cT],BY[\u039cT],BZ[\u039cT]\n";
    assert_sloping(map_of(text_of("%s%s", header, small_rows("x,y,z,a,b,c", 1e-3, 1e-6)), NULL),
                   false);
}

Test(maps_tables, a_missing_or_strange_unit_names_the_setting)
{
    const char *bare = table_of("x,y,z,Bx,By,Bz\n", "x,y,z,a,b,c");
    ASSERT_REFUSED(try_map(bare, NULL), "map.txt:1: the map names no unit of length");
    ASSERT_REFUSED(try_map(bare, &(map_options){.length_unit = "mm"}), "field_unit = ");
    ASSERT_REFUSED(try_map(bare, &(map_options){.length_unit = "mT"}), "no unit of length");
    ASSERT_REFUSED(try_map(table_of("", "x,y,z,a,b,c"), NULL), "length_unit = ");
    const char *electric = "x [mm] y [mm] z [mm] x [V/m] y [V/m] z [V/m]\n";
    ASSERT_REFUSED(try_map(table_of(electric, "x y z a b c"), NULL), "no unit of magnetic field");
}

Test(maps_tables, the_papers_layouts_are_si_unless_that_is_absurd)
{
    assert_sloping(map_of(small_rows("x,y,z,a,A,b,B,c,C", 1, 1), NULL), true);
    assert_contains(logged(), "m is assumed");
    assert_contains(logged(), "T is assumed");
    ASSERT_REFUSED(try_map(table_of("", "x,y,z,a,A,b,B,c,C"), NULL), "length_unit = ");
    field_map plane = map_of("0,0,0,0,1\n1,0,0,0,2\n0,1,0,0,3\n1,1,0,0,4\n", NULL);
    ASSERT_BELOW(error_at(&plane, dvec_of(0.5, 0.5, 7), dvec_of(0, 0, 2.5)), 1e-12);
    assert_contains(logged(), "constant along z");
}

Test(maps_tables, columns_says_what_names_do_not)
{
    const char *text = table_of("u[mm],v[mm],w[mm],t,p[mT],q[mT],s[mT]\n", "x,y,z,1,c,a,b");
    ASSERT_REFUSED(try_map(text, NULL), "columns = ");
    assert_sloping(map_of(text, &(map_options){.columns = "x y z - bz bx by"}), false);
    ASSERT_REFUSED(try_map(text, &(map_options){.columns = "x y z bx"}), "has 7 columns");
    ASSERT_REFUSED(try_map(text, &(map_options){.columns = "x y x"}), "unknown or repeated");
    ASSERT_REFUSED(try_map(table_of("", "x,y,z,1,c,a,b"), NULL), "columns = ");
}

Test(maps_tables, what_is_not_one_cartesian_magnetic_field_is_refused)
{
    const char *const cases[][2] = {
        {"r[mm],phi[deg],z[mm],Br[mT],Bphi[mT],Bz[mT]\n", "Cartesian"},
        {"x[mm],y[mm],z[mm],Ex[V/m],Ey[V/m],Ez[V/m]\n", "a magnetic field"},
        {"x[mm],y[mm],z[mm],Mx[A/m],My[A/m],Mz[A/m]\n", "a magnetic field"},
        {"x[mm],y[mm],z[mm],Bz[mT],Bz[mT],Bz[mT]\n", "same quantity"},
        {"x[mm],y[mm],z[mm],Bx[mT],B_why[A],Bz[V]\n", "no unit of magnetic field"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_REFUSED(try_map(table_of(cases[i][0], "x,y,z,a,b,c"), NULL), cases[i][1]);
}

Test(maps_tables, magnitudes_need_a_direction)
{
    const char *text = table_of("x[mm],y[mm],z[mm],B[mT]\n", "x,y,z,m");
    map_options options = {.direction = {-2, 0, 0}};
    ASSERT_REFUSED(try_map(text, NULL), "direction = ");
    field_map map = map_of(text, &options);
    dvec at = small_node(5);
    ASSERT_BELOW(error_at(&map, at, dvec_of(-dvec_norm(sloping_field(at)), 0, 0)), 1e-9);
    ASSERT_REFUSED(try_map(table_of(HEADER, "x,y,z,a,b,c"), &options), "direction of its own");
}

Test(maps_tables, hertz_count_through_gamma)
{
    field_map map = map_of("x[m],B0[kHz]\n0,2\n1,4\n", &(map_options){.direction = {0, 0, 1}});
    ASSERT_BELOW(error_at(&map, dvec_of(0.5, 0, 0), dvec_of(0, 0, 3000 / 42.577478e6)), 1e-7);
}

Test(maps_tables, a_missing_component_is_zero_with_a_warning)
{
    field_map map = map_of(table_of("X(mm),Y(mm),Z(mm),Bz(mT)\n", "x,y,z,c"), NULL);
    ASSERT_BELOW(error_at(&map, dvec_of(0, 0, 0), dvec_of(0, 0, 0.05)), 1e-9);
    assert_contains(logged(), "warning: map.txt:1: no column holds Bx");
    (void)map_of(table_of("x[mm],y[mm],z[mm],BxRe[mT],BxIm,ByRe,ByIm,BzRe\n", "x,y,z,a,A,b,B,c"),
                 NULL);
    assert_contains(logged(), "no column holds the imaginary part of Bz");
}

Test(maps_tables, a_probes_moves_are_summed)
{
    const char *text = "index,dx,dy,dz,Bx,By,Bz,Bmod,\n"
                       "0,0,0,0,0,0,1,1,\n1,10,0,0,0,0,2,2,\n2,0,10,0,0,0,4,4,\n"
                       "3,-10,0,0,0,0,3,3,\n";
    field_map map = map_of(text, &(map_options){.length_unit = "mm", .field_unit = "T"});
    ASSERT_BELOW(error_at(&map, dvec_of(0.01, 0.005, 0), dvec_of(0, 0, 3)), 1e-12);
    assert_contains(logged(), "summed");
}

Test(maps_tables, a_map_that_is_cut_off_is_refused_with_its_last_line)
{
    const char *text = table_of(HEADER, "x,y,z,a,b,c");
    const char *last = strstr(text, "\n10,10,0,") + 1;
    ASSERT_REFUSED(try_map(text_of("%.*s", (int)(last - text), text), NULL),
                   "map.txt:24: the map is cut off");
    ASSERT_REFUSED(try_map(text_of("%.*s", (int)(last - text) + 9, text), NULL),
                   "map.txt:25: the row is cut off");
    ASSERT_REFUSED(try_map(HEADER, NULL), "map.txt:1: ");
    ASSERT_REFUSED(try_map("", NULL), "map.txt:1: ");
}

Test(maps_tables, nan_is_refused_with_its_line)
{
    const char *text = replaced(table_of(HEADER, "x,y,z,a,b,c"), "\n0,0,0,2,", "\n0,0,0,nan,");
    field_map map = map_of(text, NULL);
    ASSERT_REFUSED(try_point(&map, dvec_of(0.001, 0.001, -0.001)), "map.txt:21: the field is NaN");
    ASSERT_BELOW(error_at(&map, small_node(0), sloping_field(small_node(0))), 1e-9);
    assert_sloping(map_of(text, &(map_options){.method.fill_holes = true}), false);
    const char *from_cst = replaced(text, "\n", "\n--------\n");
    ASSERT_REFUSED(try_map(from_cst, NULL), "map.txt:22: the field is NaN");
    ASSERT_REFUSED(try_map(replaced(text, "0,0,0,nan", "0,nan,0,2"), NULL),
                   "map.txt:21: a coordinate is NaN");
    ASSERT_REFUSED(try_map(HEADER "0,0,0,nan,nan,nan\n", NULL), "has no values");
}

Test(maps_tables, repeated_points_are_averaged_unless_they_are_another_map)
{
    const char *text = table_of(HEADER, "x,y,z,a,b,c");
    field_map map = map_of(text_of("%s0,0,0,2,-1,52\n", text), NULL);
    ASSERT_BELOW(error_at(&map, dvec_of(0, 0, 0), dvec_of(0.002, -0.001, 0.051)), 1e-9);
    assert_contains(logged(), "map.txt:26: this point occurs before");
    ASSERT_REFUSED(try_map(table_of(text, "x,y,z,c,b,a"), NULL), "several maps");
}
