/* Lists of spins in text tables. */
#include "phantoms/made.h"

#define LIST "type = \"spins\"; path = \"a.csv\";"

static made_phantom list_of(const char *text, const char *keys)
{
    scratch_file("a.csv", text);
    return make_phantom(NULL, text_of(LIST " %s", keys));
}

Test(spin_list, spins_keep_their_density_and_a_missing_time_is_infinite)
{
    scratch_file("a.csv", "x,y,z,density\n0.5,0,0,2\n0,0,0,0\n-1,2,3,0.25\n");
    logged();
    made_phantom m = make_phantom(image_of(4, 4, 1, 0.01), LIST " isochromats = [2, 2];");
    spin s = spin_at(m, -1, 2, 3);
    cr_assert(m.count == 2 && m.total == 2.25 && !m.phantom->fills_space);
    cr_assert(s.density == 0.25 && s.r1 == 0 && s.r2 == 0 && s.off_resonance == 0);
    assert_contains(logged(), "`isochromats` has no effect");
}

Test(spin_list, one_spin_may_be_written_in_many_ways)
{
    const char *cases[][2] = {
        {"x,y,z,density,t1,t2,off_resonance\n0.01,0.02,0.03,0.5,2,0.1,-40", ""},
        {"T2;Off-Resonance;Z;Y;X;Rho;T1\r\n0,1;-40;0,03;0,02;0,01;0,5;2\r\n", ""},
        {"x [mm],y (cm),z_mm,PD [%],T1/s,t2_ms,df [kHz]\n10,2,30,50,2,100,-0.04\n", ""},
        {"name,x,y,z,m0,t1,t2,off_resonance\nfat,10,20,30,0.5,2000,100,-40\nair,0,0,0,0,0,0,0\n",
         "length_unit = \"mm\"; time_unit = \"ms\";"},
        {"0.01 0.02 0.03 0.5 2 0.1 -40\n", ""},
        {"x,y,z,density,t2\n0.02,-0.01,0,0.25,7\n",
         "rotate = { angle = 90; }; shift = [0, 0, 0.03]; density = 2; t1 = 2; t2 = 0.1; "
         "off_resonance = -40;"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        spin s = spin_at(list_of(cases[i][0], cases[i][1]), 0.01, 0.02, 0.03);
        ASSERT_BELOW(fabs(s.density - 0.5) + fabs(s.r1 - 0.5) + fabs(s.r2 - 10) +
                         fabs(s.off_resonance + 40),
                     1e-12);
    }
}

Test(spin_list, what_is_assumed_or_ignored_is_said)
{
    logged();
    cr_assert(list_of("x,y,z,density,t1\n0,0,0,1,inf\n", "").spins[0].r1 == 0);
    cr_assert_str_eq(logged(), "");
    cr_assert(list_of("x,y,z,density,t1,t3\n0,0,0,1,,1\n1,0,0,1,1,1\n", "").spins[0].r1 == 0);
    assert_contains(logged(), "\"t3\" is ignored");
    assert_contains(logged(), "1 cells are empty");
    list_of("0,0,0,1\n", "");
    assert_contains(logged(), "has no header");
}

Test(spin_list, a_bad_cell_is_refused_with_its_line)
{
    const char *cases[][2] = {
        {"x,y,z,density\n0,0,0,1\n0,nan,0,1\n", "a.csv:3: y is empty or NaN"},
        {"x,y,z,density\n0,0,0,1\n#VALUE!,0,0,1\n", "a.csv:3"},
        {"x,y,z,density\n0,0,0,-1\n", "a.csv:2: density is -1"},
        {"x,y,z,density,t2\n0,0,0,1,0\n", "a.csv:2: t2 is 0"},
        {"x,y,z,density,t1\n0,0,0,1,-2\n", "a.csv:2: t1 is -2"},
        {"x,y,z,density,df\n0,0,0,1,inf\n", "a.csv:2: off_resonance is inf"},
        {"x,y,density\n0,0,1\n", "a.csv:1: there is no column z"},
        {"x,y,z,density,rho\n0,0,0,1,1\n", "two columns give density"},
        {"x [kg],y,z,density\n0,0,0,1\n", "\"kg\" is not a unit"},
        {"x,y,z,density,t1\n0,0,0,1,long\n0,0,0,1,short\n", "a.csv:2"},
        {"x,y,z,density\n0,0,0,0\n", "no spin has a density"},
        {"0,0,0\n", "needs a header"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_file("a.csv", cases[i][0]);
        assert_phantom_refused(NULL, LIST, cases[i][1]);
    }
    assert_phantom_refused(NULL, LIST " length_unit = \"ms\";", "\"ms\" is not a unit");
    assert_phantom_refused(NULL, "type = \"spins\"; path = \"absent.csv\";", "absent.csv");
    assert_phantom_refused(NULL, "type = \"spins\";", "path");
}
