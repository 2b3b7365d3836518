/* Costly fields answer from tables, to their tolerance. */
#include "model/fields/tabulated.h"

#include <stdatomic.h>

#include "support/experiment.h"

#define RINGS                                                 \
    "{ type = \"halbach\"; size = 0.012; remanence = 1.3; %s" \
    "  rings = { radius = 0.15; count = 8; position = [-0.04, 0.04]; }; }"

enum { SAMPLES = 2000 };

static atomic_size_t evaluations;
static const field *counted;

static void evaluate_counting(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    (void)self;
    evaluations += count;
    field_evaluate(counted, count, at, re, im);
}

static field *counting_table(const char *source, double tolerance)
{
    static const field COUNTER = {.evaluate = evaluate_counting};
    field *f;
    counted = field_of(source);
    ASSERT_OK(tabulated_field(test_pool(), &COUNTER, tolerance, &f));
    return f;
}

/* The largest error in `region`, against the root mean square of the field there. */
static double worst_error(const field *f, const field *exact, box region)
{
    uint64_t seed = 5;
    double worst = 0;
    double squares = 0;
    for (int i = 0; i < SAMPLES; i++) {
        dvec at = dvec_of(random_between(&seed, region.low.x, region.high.x),
                          random_between(&seed, region.low.y, region.high.y),
                          random_between(&seed, region.low.z, region.high.z));
        dvec expected = field_value(exact, at);
        worst = fmax(worst, dvec_norm(dvec_sub(field_value(f, at), expected)));
        squares += dvec_dot(expected, expected);
    }
    return worst / sqrt(squares / SAMPLES);
}

Test(tabulated, volumes_slabs_and_planes_meet_the_tolerance)
{
    const double halves[] = {0.04, 0.0025, 0};
    const double tolerances[] = {1e-4, 1e-8};
    for (size_t h = 0; h < COUNT_OF(halves); h++)
        for (size_t t = 0; t < COUNT_OF(tolerances); t++) {
            box region = {{-0.04, -0.04, -halves[h]}, {0.04, 0.04, halves[h]}};
            field *f = counting_table(text_of(RINGS, ""), tolerances[t]);
            evaluations = 0;
            ASSERT_OK(field_prepare(f, test_pool(), region, 1e9));
            size_t spent = evaluations;
            double error = worst_error(f, counted, region);
            cr_log_info("%zu evaluations, error %.1e", spent, error);
            ASSERT_BELOW(error, tolerances[t]);
            ASSERT_OK(field_prepare(f, test_pool(), region, 1e9));
            cr_assert_eq(evaluations, spent);
            cr_assert_lt(spent, 100000);
        }
}

Test(tabulated, a_wire_within_the_region_is_left_to_the_source)
{
    box region = {{-0.2, -0.2, 0.001}, {0.2, 0.2, 0.001}};
    field *f = counting_table("{ type = \"loop\"; }", 1e-8);
    ASSERT_OK(field_prepare(f, test_pool(), region, 2e5));
    size_t spent = evaluations;
    cr_assert_leq(spent, 100000);
    ASSERT_BELOW(worst_error(f, counted, region), 1e-8);
    cr_assert(evaluations > spent && evaluations < spent + SAMPLES / 2);
}

Test(tabulated, few_points_and_odd_regions_make_no_table)
{
    field *f = counting_table(text_of(RINGS, ""), 1e-8);
    ASSERT_OK(field_prepare(f, test_pool(), (box){{0, 0, 0}, {0.01, 0.01, 0.01}}, 1000));
    ASSERT_OK(field_prepare(f, test_pool(), box_empty(), 1e9));
    cr_assert_eq(evaluations, 0);
}

Test(tabulated, a_moved_magnet_keeps_its_table_and_its_field_beyond)
{
    const char *moved =
        "shift = [0, 0.01, 0]; rotate = { axis = [1, 0, 0]; angle = 90; }; scale = 2;";
    field *f = field_of(text_of("(" RINGS ", { type = \"loop\"; })", moved));
    const field *exact = field_of(text_of("(" RINGS ", { type = \"loop\"; })", moved));
    box region = {{-0.03, -0.03, 0}, {0.03, 0.03, 0}};
    SCOPED_POOL(brief);
    ASSERT_OK(field_prepare(f, &brief, region, 1e6));
    pool_free(&brief);
    double error = worst_error(f, exact, region);
    cr_assert(error > 0 && error < 1e-8);
    cr_assert(worst_error(f, exact, (box){{0, 0, 0.01}, {0.03, 0.03, 0.02}}) == 0);
}
