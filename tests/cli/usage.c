/* The command line: help, version, and mistakes in it. */
#include "support/support.h"

static void assert_usage_error(const char *arguments, const char *words)
{
    command_result result = run_command("$VECMR %s", arguments);
    cr_assert_eq(result.status, 2, "%s: %s", arguments, result.err);
    cr_assert_str_empty(result.out);
    assert_contains(result.err, words);
}

Test(usage, help_and_version_go_to_standard_output)
{
    command_result help = run_command("$VECMR --help");
    cr_assert_eq(help.status, 0);
    assert_contains(help.out, "--backend NAME");
    cr_assert_str_eq(run_command("$VECMR help").out, help.out);
    cr_assert_str_eq(run_command("$VECMR --version").out, "vecmr " VECMR_VERSION_TEXT "\n");
}

Test(usage, output_that_cannot_be_written_is_a_failure)
{
    command_result result = run_command("$VECMR --help >/dev/full");
    cr_assert_eq(result.status, 1);
    assert_contains(result.err, "standard output");
}

Test(usage, mistakes_are_named_with_their_remedy)
{
    assert_usage_error("", "a command is missing");
    assert_usage_error("banana", "no command \"banana\". See");
    assert_usage_error("--treads=2", "no option --treads. Did you mean --threads?");
    assert_usage_error("-x", "no option -x");
    assert_usage_error("-o --force", "--output needs a value");
    assert_usage_error("--force=yes", "takes no value");
    assert_usage_error("--threads 0", "--threads: \"0\" is not a whole number from 1");
    assert_usage_error("--device -1", "from 0");
    assert_usage_error("--backend gpu", "auto, cpu or cuda");
    assert_usage_error("--export npy,csv", "no format \"csv\"");
    assert_usage_error("--memory nan", "not a size");
    assert_usage_error("--memory 8X", "not a size");
    assert_usage_error("-- --help", "no command \"--help\"");
}

Test(usage, sizes_are_read_as_people_write_them)
{
    command_result result =
        run_command("$VECMR --memory 500M --memory=1.5gb --memory '2 GiB' --memory 1e9 --version");
    cr_assert_eq(result.status, 0, "%s", result.err);
}
