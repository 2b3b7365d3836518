/* Files that a released version wrote stay readable. They are never made again. */
#include "io/results/raw.h"
#include "support/cases.h"
#include "support/scan.h"

Test(released, raw_data_of_version_1_0_0_hold_their_case_s_signal)
{
    reference_case coils = case_load(0);
    cr_assert_str_eq(coils.name, "complex_coils");
    size_t count = value_count(coils.experiment);
    float complex *signal = NULL;
    ASSERT_OK(POOL_NEW(test_pool(), signal, count));
    logged();
    ASSERT_OK(raw_read("tests/data/released/raw-1.0.0.h5", NULL, coils.experiment, signal));
    ASSERT_BELOW(relative_error(count, signal, coils.expected), coils.limit);
    cr_assert_str_empty(logged());
}
