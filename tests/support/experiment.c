/* Experiments and their parts from config text. */
#include "support/experiment.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static vecmr_status parse(const char *text, setting **root)
{
    return settings_parse(test_pool(), scratch_path("test.cfg"), text, root);
}

static PRINTF_LIKE(1, 0) vecmr_status
    make_experiment(const char *format, va_list arguments, experiment **out)
{
    char *text = NULL;
    cr_assert(vasprintf(&text, format, arguments) >= 0);
    ASSERT_OK(pool_defer(test_pool(), free, text));
    ASSERT_OK(POOL_NEW(test_pool(), *out, 1));
    setting *root;
    TRY(parse(text, &root));
    return read_experiment(test_pool(), root, *out);
}

experiment *experiment_of(const char *format, ...)
{
    experiment *made = NULL;
    va_list arguments;
    va_start(arguments, format);
    vecmr_status status = make_experiment(format, arguments, &made);
    va_end(arguments);
    ASSERT_OK(status);
    return made;
}

vecmr_status experiment_status(const char *format, ...)
{
    experiment *made = NULL;
    va_list arguments;
    va_start(arguments, format);
    vecmr_status status = make_experiment(format, arguments, &made);
    va_end(arguments);
    return status;
}

experiment *experiment_of_file(const char *path)
{
    setting *root = NULL;
    experiment *made = NULL;
    ASSERT_OK(POOL_NEW(test_pool(), made, 1));
    ASSERT_OK(settings_read(test_pool(), path, 0, NULL, &root));
    ASSERT_OK(read_experiment(test_pool(), root, made));
    return made;
}

setting *settings_of(const char *text)
{
    setting *root = NULL;
    ASSERT_OK(parse(text, &root));
    return root;
}

static vecmr_status make_field(const char *text, field **out)
{
    setting *root;
    TRY(parse(text_of("field = %s;", text), &root));
    return read_field(test_pool(), setting_find(root, "field"), out);
}

field *field_of(const char *text)
{
    field *made = NULL;
    ASSERT_OK(make_field(text, &made));
    return made;
}

vecmr_status field_status(const char *text)
{
    field *made = NULL;
    return make_field(text, &made);
}

dvec field_value(const field *f, dvec at)
{
    dvec value;
    ASSERT_OK(field_at(f, at, &value, NULL));
    return value;
}
