/* A case is case.cfg, whose second line gives the limit, spins.csv and expected.csv. */
#include "support/cases.h"

#include <stdlib.h>

#include "core/limits.h"
#include "io/text.h"
#include "support/scan.h"

static char *text_in(const char *name, const char *file)
{
    char *text;
    ASSERT_OK(text_read(test_pool(), text_of("tests/data/cases/%s/%s", name, file),
                        LIMIT_FILE_BYTES, &text));
    return text;
}

reference_case case_load(size_t index)
{
    static const char *const names[CASE_COUNT] = {
        "complex_coils",   "concomitant_ramps", "deflected_gre",   "field_switch",
        "long_echo_train", "slice_select",      "tilted_recovery",
    };
    reference_case one = {.name = names[index]};
    one.experiment = experiment_of_file(text_of("tests/data/cases/%s/case.cfg", one.name));
    const char *label = "# tolerance:";
    one.limit = strtod(strstr(text_in(one.name, "case.cfg"), label) + strlen(label), NULL);

    float complex *expected;
    ASSERT_OK(POOL_NEW(test_pool(), expected, value_count(one.experiment)));
    char *at = strchr(text_in(one.name, "expected.csv"), '\n');
    for (size_t i = 0; i < 2 * value_count(one.experiment); i++) {
        cr_assert(at && at[0] && at[1], "%s has too few samples", one.name);
        ((float *)expected)[i] = strtof(at + 1, &at);
    }
    cr_assert(at[strspn(at, " \n")] == 0, "%s has too many samples", one.name);
    one.expected = expected;
    return one;
}
