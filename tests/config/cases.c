/* The reference cases are complete configs. */
#include <glob.h>

#include "support/experiment.h"

Test(config_cases, every_reference_case_is_read)
{
    glob_t found;
    cr_assert_eq(glob("tests/data/cases/*/case.cfg", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++)
        cr_assert_gt(experiment_of_file(found.gl_pathv[i])->sequence.sample_count, 0);
    globfree(&found);
}
