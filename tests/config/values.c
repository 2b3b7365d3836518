/* Units, and the checked reading of values. */
#include "core/constants.h"
#include "support/experiment.h"

Test(config_values, quantities_come_out_in_si_and_degrees)
{
    const struct {
        dimension kind;
        const char *text;
        double value;
    } cases[] = {
        {UNIT_FIELD, "50 mT", 0.05},
        {UNIT_FIELD, " 500G ", 0.05},
        {UNIT_FIELD, "2 V.s/m^2", 2},
        {UNIT_FIELD, "2 TESLA", 2},
        {UNIT_FIELD, "1 kA/m", 1e3 * MU_0},
        {UNIT_TIME, "1e2 µs", 1e-4},
        {UNIT_LENGTH, "-2 in", -0.0508},
        {UNIT_LENGTH, "3 MM", 3e-3},
        {UNIT_FREQUENCY, "2 MHz", 2e6},
        {UNIT_FREQUENCY, "2 mHz", 2e-3},
        {UNIT_GRADIENT, "20 mT/m", 0.02},
        {UNIT_GRADIENT, "1 G/cm", 0.01},
        {UNIT_ANGLE, "90°", 90},
        {UNIT_ANGLE, "1 rad", 360 / TWO_PI},
        {UNIT_ANY, "1 mT/cm²", 10},
        {UNIT_TEMPERATURE, "20 °C", 293.15},
        {UNIT_NONE, "5 %", 0.05},
        {UNIT_RESISTANCE, "5 mΩ", 5e-3},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value = 0;
        ASSERT_OK(quantity_parse(cases[i].kind, cases[i].text, &value));
        ASSERT_NEAR(value / cases[i].value, 1, 1e-15);
    }
}

Test(config_values, what_is_no_quantity_is_refused)
{
    double value = 0;
    ASSERT_REFUSED(quantity_parse(UNIT_TIME, "5 mT", &value), "Give a time");
    ASSERT_REFUSED(quantity_parse(UNIT_GRADIENT, "5 mT/m^2", &value), "does not suit");
    ASSERT_REFUSED(quantity_parse(UNIT_TIME, "1,5 ms", &value), "not a number");
    ASSERT_REFUSED(quantity_parse(UNIT_TIME, "1 500 ms", &value), "not a number");
    ASSERT_REFUSED(quantity_parse(UNIT_TIME, "ms", &value), "not a number");
    ASSERT_REFUSED(quantity_parse(UNIT_TIME, "nan", &value), "not finite");
}

Test(config_values, values_of_the_wrong_kind_or_size_are_refused)
{
    setting *root = settings_of("n = -2; f = 2.5; huge = 1e999; word = \"yes\"; list = [1, 2];");
    double number = 0;
    size_t count = 0;
    bool flag = false;
    int index = 0;
    dvec vector;
    const char *text = NULL;
    setting *group;
    ASSERT_REFUSED(setting_number(root, "n", UNIT_TIME, NOT_NEGATIVE, &number), "negative");
    ASSERT_REFUSED(setting_number(root, "huge", UNIT_TIME, ANY_NUMBER, &number), "too large");
    ASSERT_REFUSED(setting_number(root, "list", UNIT_TIME, ANY_NUMBER, &number), "needs a time");
    ASSERT_REFUSED(setting_count(root, "n", 0, SIZE_MAX, &count), "whole number");
    ASSERT_REFUSED(setting_count(root, "f", 0, 9, &count), "from 0 to 9");
    ASSERT_REFUSED(setting_flag(root, "word", &flag), "true or false");
    ASSERT_REFUSED(setting_text(root, "n", &text), "text in double quotes");
    ASSERT_REFUSED(setting_choice(root, "word", "left right", &index), "one of: left, right");
    ASSERT_REFUSED(setting_choice(root, "n", "left right", &index), "a word in quotes");
    ASSERT_REFUSED(setting_vector(root, "list", UNIT_NONE, &vector), "3 numbers");
    ASSERT_REFUSED(setting_group(root, "n", &group), "must be a group");
    ASSERT_REFUSED(setting_as_path(test_pool(), setting_find(root, "n"), &text), "path of a file");
}
