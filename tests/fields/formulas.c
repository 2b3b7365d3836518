/* Uniform fields, formulas, and fields made of others. */
#include "core/constants.h"
#include "support/experiment.h"

static const dvec AT = {0.02, -0.03, 0.05};

Test(field_formulas, components_are_formulas_numbers_or_absent)
{
    const field *f = field_of("{ type = \"expression\"; bx = \"-x^2 + sin(pi*y)/log(z)\";"
                              "  bz = \"50 mT\"; by_imag = \"a*(z > 0 ? 1e-1 : 2)\"; bz_imag = 4;"
                              "  constants = { a = \"3 mT\"; }; }");
    dvec re;
    dvec im;
    ASSERT_OK(field_at(f, AT, &re, &im));
    ASSERT_VECTOR(re, dvec_of(-4e-4 + sin(TWO_PI / 2 * AT.y) / log(AT.z), 0, 0.05), 1e-15);
    ASSERT_VECTOR(im, dvec_of(0, 3e-4, 4), 1e-15);
}

Test(field_formulas, more_threads_than_cores_get_right_values_at_repeated_points)
{
    enum { COUNT = 3000, THREADS = 9 };
    const field *f = field_of("{ type = \"expression\"; bx = \"cos(9*y)\"; by = \"x - 2*z + 1\";"
                              "  bz = \"x*y + z\"; }");
    int wrong = 0;
#pragma omp parallel for num_threads(THREADS) reduction(+ : wrong)
    for (int thread = 0; thread < THREADS; thread++) {
        dvec at[COUNT];
        dvec b[COUNT];
        for (int i = 0; i < COUNT; i++)
            at[i] = dvec_of(0.01 * (i % 7), 1e-3 * (i % (900 + thread)), 0.01 * (i % 11));
        field_evaluate(f, COUNT, at, b, NULL);
        for (int i = 0; i < COUNT; i++) {
            dvec r = at[i];
            dvec expected = dvec_of(cos(9 * r.y), r.x - 2 * r.z + 1, r.x * r.y + r.z);
            wrong += !(dvec_norm(dvec_sub(b[i], expected)) < 1e-14);
        }
    }
    cr_assert_eq(wrong, 0);
}

Test(field_formulas, mistakes_in_a_formula_are_named)
{
    const char *const cases[][2] = {
        {"\"0,05*x\"", "decimals with a point"},
        {"\"x = 3\"", "lone ="},
        {"\"cso(x)\"", "nearest name is `cos`"},
        {"\"X\"", "nearest name is `x`"},
        {"\"x**2\"", "powers with ^"},
        {"\"2x\"", "products with *"},
        {"\"sin(x\"", "incomplete"},
        {"\"2·x\"", "character 2"},
        {"\" \"", "empty"},
        {"\"1/0\"", "infinite everywhere"},
        {"true", "formula in quotes"},
        {"\"x\"; constants = { x = 1; }", "another name"},
        {"\"x\"; constants = { a-b = 1; }", "cannot stand"},
        {"\"x\"; constants = 1", "must be a group"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ASSERT_REFUSED(field_status(text_of("{ type = \"expression\";\nbz = %s; }", cases[i][0])),
                       cases[i][1]);
        assert_contains(error_message(), "test.cfg:2: ");
    }
    ASSERT_REFUSED(field_status(text_of("{ type = \"expression\"; bz = \"x%5000s\"; }", "")),
                   "longer than 4096");
}

Test(field_formulas, a_nan_is_traced_to_its_part)
{
    const field *f = field_of("( { type = \"uniform\"; value = [0, 0, 1]; },\n"
                              "  { type = \"expression\"; by = \"sqrt(x)\"; scale = 2;"
                              "    shift = [1, 0, 0]; } )");
    dvec b;
    ASSERT_REFUSED(field_at(f, AT, &b, NULL), "test.cfg:2: by = \"sqrt(x)\" is NaN at (-0.98,");
    cr_assert_null(strstr(error_message(), "test.cfg:1"));
    f = field_of("{ type = \"uniform\"; value = [0, 0, 1e200]; scale = 1e200; }");
    ASSERT_REFUSED(field_at(f, AT, &b, NULL), "test.cfg:1: the field is NaN or infinite");
}

/* The source (x, 0, y) turned by 90° about z is (0, y, −x). */
Test(field_formulas, a_source_is_scaled_turned_and_then_shifted)
{
    const field *f = field_of("{ type = \"expression\"; bx = \"x\"; bz = \"y\"; scale = 2;"
                              "  rotate = { angle = 90; }; shift = [\"1 cm\", 0.04, 0]; }");
    ASSERT_VECTOR(field_value(f, AT), dvec_of(0, 2 * (AT.y - 0.04), -2 * (AT.x - 0.01)), 1e-15);
}

Test(field_formulas, complex_parts_add_turn_and_scale)
{
    const field *f =
        field_of("{ type = \"sum\"; scale = [2, 1]; rotate = { angle = 90; }; fields = ("
                 "  { type = \"uniform\"; value = [1, 0, 0]; },"
                 "  { type = \"uniform\"; imag = [0, 0, 3]; } ); }");
    dvec re;
    dvec im;
    ASSERT_OK(field_at(f, AT, &re, &im));
    ASSERT_VECTOR(re, dvec_of(0, 2, -3), 1e-15);
    ASSERT_VECTOR(im, dvec_of(0, 1, 6), 1e-15);
    field_evaluate(f, 1, &AT, &re, NULL);
    ASSERT_VECTOR(re, dvec_of(0, 2, -3), 1e-15);
}

Test(field_formulas, what_is_no_field_is_refused)
{
    ASSERT_REFUSED(field_status("[0, 0, 0.05]"), "needs a field");
    ASSERT_REFUSED(field_status("()"), "needs a field");
    ASSERT_REFUSED(field_status("{ tpye = \"uniform\"; }"), "Did you mean `type`?");
    ASSERT_REFUSED(field_status("{ type = \"unifrom\"; }"), "Did you mean \"uniform\"?");
    ASSERT_REFUSED(field_status("{ type = \"uniform\"; }"), "needs `value`");
    ASSERT_REFUSED(field_status("{ type = \"loop\"; normalize = true; }"), "for the coils");
}
