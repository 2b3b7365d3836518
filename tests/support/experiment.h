/* Experiments and their parts from config text. The text counts as the file test.cfg in the
 * test's scratch folder, so that it can name files made with scratch_file. */
#ifndef VECMR_TESTS_EXPERIMENT_H
#define VECMR_TESTS_EXPERIMENT_H

#include "io/config/read.h"
#include "support/support.h"

/* These fail the test if the text is refused. What they return lives until the test ends. */
experiment *experiment_of(const char *format, ...) PRINTF_LIKE(1, 2);
experiment *experiment_of_file(const char *path);
setting *settings_of(const char *text);
/* `text` is a FIELD. */
field *field_of(const char *text);

/* For ASSERT_REFUSED(experiment_status(...), "words"); the message is error_message(). */
vecmr_status experiment_status(const char *format, ...) PRINTF_LIKE(1, 2);
vecmr_status field_status(const char *text);

/* The real part at one point, where the field must be finite. */
dvec field_value(const field *f, dvec at);

/* |actual − expected| ≤ limit·|expected|, for vectors. */
#define ASSERT_VECTOR(actual, expected, limit) \
    ASSERT_BELOW(dvec_norm(dvec_sub(actual, expected)), (limit)*dvec_norm(expected) + 1e-300)

#endif
