/* Both methods against the signals of an independent lab-frame solver. */
#include "support/cases.h"
#include "support/scan.h"

static void assert_case(const reference_case *one, double limit)
{
    double error =
        relative_error(value_count(one->experiment), signal_of(one->experiment), one->expected);
    cr_log_info("%s: %.2e", one->name, error);
    cr_expect(error < limit, "%s errs by %g", one->name, error);
}

Test(cases, the_matrix_method_is_within_each_limit)
{
    for (size_t i = 0; i < CASE_COUNT; i++) {
        reference_case one = case_load(i);
        one.experiment->simulation.readout = READOUT_DIRECT;
        assert_case(&one, one.limit);
        one.experiment->simulation.readout = READOUT_SPREAD;
        assert_case(&one, one.limit);
    }
}

Test(cases, the_bloch_method_is_within_2e_5)
{
    for (size_t i = 0; i < CASE_COUNT; i++) {
        reference_case one = case_load(i);
        one.experiment->simulation.method = METHOD_BLOCH;
        assert_case(&one, 2e-5);
    }
}
