/* The text of a config: what it may hold, what is said of mistakes, and overrides. */
#include "core/limits.h"
#include "support/experiment.h"

static const char *json_of(const setting *root)
{
    const char *json;
    ASSERT_OK(settings_to_json(test_pool(), root, &json));
    return json;
}

static vecmr_status parse(const char *text)
{
    setting *root;
    return settings_parse(test_pool(), "a.cfg", text, &root);
}

static vecmr_status read_with(const char *text, const char *override, setting **root)
{
    return settings_read(test_pool(), scratch_file("a.cfg", text), override != NULL, &override,
                         root);
}

Test(config_syntax, arrays_may_be_mixed_nested_and_end_in_a_comma)
{
    cr_assert_str_eq(
        json_of(settings_of("a = [0, 0.5, \"1 mT\", [1e3, -.5],]; b : (TRUE,) c = {}")),
        "{\"a\": [0, 0.5, \"1 mT\", [1000.0, -0.5]], \"b\": [true], \"c\": {}}");
}

Test(config_syntax, integers_keep_their_value)
{
    cr_assert_str_eq(json_of(settings_of("a = [4294967297, 010, 0xFFFFFFFF, 7L, +2];"
                                         "b = 100000000000000000000;")),
                     "{\"a\": [4294967297, 10, 4294967295, 7, 2], \"b\": 1e20}");
}

Test(config_syntax, comments_and_strings_are_left_alone)
{
    cr_assert_str_eq(
        json_of(settings_of("# [\"\na = \"[1] # \\\" //\" // {\n \"/*\"; /* ( */ b = 1#")),
        "{\"a\": \"[1] # \\\" ///*\", \"b\": 1}");
}

Test(config_syntax, a_file_from_windows_is_read)
{
    setting *root;
    ASSERT_OK(read_with("\xef\xbb\xbf"
                        "a = 1;\r\nb = \"100 \xc2\xb5s\";\r\n",
                        NULL, &root));
    double seconds = 0;
    ASSERT_OK(setting_number(root, "b", UNIT_TIME, POSITIVE, &seconds));
    ASSERT_NEAR(seconds, 1e-4, 1e-19);
    ASSERT_REFUSED(setting_allow(root, "a"), "a.cfg:2: unknown key `b`");
}

Test(config_syntax, mistakes_are_named_with_their_line)
{
    const char *const cases[][2] = {
        {"a = 50 mT;", "goes in quotes"},
        {"a = gre;", "found `gre`"},
        {"a = 0,05;", "decimal point"},
        {"a = 1e;", "found `1e`"},
        {"a = nan;", "found `nan`"},
        {"a = [1 2];", "expected a comma"},
        {"a = [1; 2];", "expected a comma"},
        {"a = [1,,2];", "expected a value"},
        {"a = ( b = 1 );", "key in a list"},
        {"a = { b = };", "expected a value"},
        {"a = [1);", "does not match the [ of line 3"},
        {"}", "closes nothing"},
        {"a = {\n\n", "never closed"},
        {"a =", "`a` has no value"},
        {"a = \"text;\nb = \"\";", "closing quote"},
        {"/* a = 1;\n", "never ends"},
        {"a = 1; a = 2;", "duplicate"},
        {"true = 1;", "expected a key"},
        {"@include a", "path in quotes"},
        {"@include \"absent.cfg\"", "absent.cfg"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ASSERT_REFUSED(parse(text_of("/*\n*/\n%s", cases[i][0])), cases[i][1]);
        cr_assert(strncmp(error_message(), "a.cfg:3: ", 9) == 0, "%s", error_message());
    }
}

Test(config_syntax, nesting_is_limited)
{
    const char *text = "1";
    for (size_t depth = 0; depth < LIMIT_NESTING; depth++)
        text = text_of("(%s)", text);
    ASSERT_OK(parse(text_of("a = %s;", text)));
    ASSERT_REFUSED(parse(text_of("a = (%s);", text)), "nested more than 32");
}

Test(config_syntax, an_included_file_keeps_its_own_lines_and_folder)
{
    cr_assert_eq(run_command("mkdir %s", scratch_path("parts")).status, 0);
    scratch_file("parts/b.cfg", "\npath = \"map.txt\"; v = [0, 0.5]; # no line end");
    setting *root;
    ASSERT_OK(read_with("g = {\n@include \"parts/b.cfg\"\n};\nlast = 1;", NULL, &root));
    ASSERT_REFUSED(setting_allow(setting_find(root, "g"), "path"), "parts/b.cfg:2: ");
    ASSERT_REFUSED(setting_allow(root, "g"), "a.cfg:4: ");
    const char *path;
    const char *const *inputs;
    ASSERT_OK(setting_as_path(test_pool(), setting_find(setting_find(root, "g"), "path"), &path));
    cr_assert_str_eq(path, scratch_path("parts/map.txt"));
    cr_assert_eq(settings_inputs(root, &inputs), 2);
    cr_assert_str_eq(inputs[0], scratch_path("parts/b.cfg"));
    ASSERT_REFUSED(read_with("@include \"a.cfg\"", NULL, &root), "include itself");
}

Test(config_syntax, overrides_replace_and_add)
{
    const char *const cases[][2] = {
        {"a=2.5", "\"a\": 2.5"},
        {" a = art ", "\"a\": \"art\""},
        {"a=50 mT", "\"a\": \"50 mT\""},
        {"a=(x+1)*2", "\"a\": \"(x+1)*2\""},
        {"a=../b.txt", "\"a\": \"../b.txt\""},
        {"a={ b = [0, 0.5]; c = \"d\"; }", "\"a\": {\"b\": [0, 0.5], \"c\": \"d\"}"},
        {"new.key=true", "\"new\": {\"key\": true}"},
        {"list[0].k=3", "[{\"k\": 3}, 2]"},
        {"list.[0]=3", "[3, 2]"},
        {"list.2=3", "2, 3]"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        setting *root;
        ASSERT_OK(read_with("a = 1; list = ({ k = 1; }, 2);", cases[i][0], &root));
        assert_contains(json_of(root), cases[i][1]);
    }
}

Test(config_syntax, a_bad_override_is_blamed)
{
    const char *const cases[][2] = {
        {"a", "--set a: there is no value"},
        {"a=[1,", "--set a: this [ is never closed"},
        {"a=1;b=2", "more than one value"},
        {"a.b=1", "`a` is a single value"},
        {"list.k=1", "as in list[0]"},
        {"list[5]=1", "is a list of 1"},
        {"2x=1", "is no key"},
        {"=1", "expected from 1"},
    };
    setting *root;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_REFUSED(read_with("a = 1; list = (1);", cases[i][0], &root), cases[i][1]);
    ASSERT_OK(read_with("", "g={ wrong = 1; }", &root));
    ASSERT_REFUSED(setting_allow(setting_find(root, "g"), "right"), "--set g: unknown key `wrong`");
}
