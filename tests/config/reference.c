/* The config reference lists every key that the source accepts. */
#include "support/support.h"

#define DECLARATION "setting_allow(const"
#define MACRO_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789"

typedef struct search {
    const char *source, *reference;
    const char *missing;
    size_t keys;
} search;

static void check_keys(search *s, const char *at, const char *end)
{
    while ((at += strspn(at, " ")) < end) {
        int length = (int)strcspn(at, " \"");
        if (!strstr(s->reference, text_of("`%.*s`", length, at)) &&
            !strstr(s->reference, text_of("`%.*s = ", length, at)))
            s->missing = text_of("%s %.*s", s->missing, length, at);
        s->keys++;
        at += length;
    }
}

/* Goes through the literals of a statement or a #define, and through the macros in it. */
// NOLINTNEXTLINE(misc-no-recursion): macros nest only a few deep.
static void check_literals(search *s, const char *at, char last)
{
    while (*at && (*at != last || at[-1] == '\\')) {
        size_t length = strspn(at, MACRO_LETTERS);
        if (*at == '"') {
            length = strcspn(at + 1, "\"") + 2;
            check_keys(s, at + 1, at + length - 1);
        } else if (length > 1) {
            const char *start = text_of("#define %.*s ", (int)length, at);
            for (const char *m = s->source; (m = strstr(m, start)); m++)
                check_literals(s, m + strlen(start), '\n');
        }
        at += length > 0 ? length : 1;
    }
}

Test(config_reference, every_key_is_documented)
{
    search s = {
        .source = run_command("find host -name '*.[ch]' -exec cat {} +").out,
        .reference = run_command("cat docs/config.md docs/config/*.md").out,
        .missing = "",
    };
    for (const char *call = s.source; (call = strstr(call, "setting_allow(")); call++)
        if (strncmp(call, DECLARATION, strlen(DECLARATION)) != 0)
            check_literals(&s, call, ';');
    cr_assert_gt(s.keys, 100);
    cr_assert(!*s.missing, "docs/config/ lacks:%s", s.missing);
}
