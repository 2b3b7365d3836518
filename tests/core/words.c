/* Word lists and printable text. */
#include "core/words.h"
#include "support/support.h"

Test(words, only_whole_words_are_found)
{
    cr_assert_eq(words_find("auto cpu cuda", "cuda"), 2);
    cr_assert_eq(words_find("auto cpu cuda", "cu"), -1);
    cr_assert_eq(words_find("auto cpu cuda", ""), -1);
}

Test(words, slips_and_abbreviations_lead_to_the_word_meant)
{
    const char *words = "run simulate reconstruct check";
    const char *cases[][2] = {
        {"rnu", "run"}, {"Simulat", "simulate"}, {"recon", "reconstruct"}, {"chek", "check"}};
    char nearest[WORD_CAPACITY];
    for (size_t i = 0; i < 4; i++) {
        cr_assert(words_nearest(words, cases[i][0], nearest));
        cr_assert_str_eq(nearest, cases[i][1]);
    }
    cr_assert_not(words_nearest(words, "banana", nearest));
    cr_assert_not(words_nearest(words, text_of("%0500d", 0), nearest));
    cr_assert_not(words_nearest("", "run", nearest));
}

Test(words, valid_text_is_kept_and_other_bytes_are_replaced)
{
    char good[] = "50 µT → 𝛾\n<&>";
    text_make_printable(good);
    cr_assert_str_eq(good, "50 µT → 𝛾\n<&>");
    char bad[] = "\x1b[2J \xb5T \xc0\x80 \xed\xa0\x80 \xef\xbf\xbf \xc2\x9b \xe2\x86";
    text_make_printable(bad);
    cr_assert_str_eq(bad, "?[2J ?T ?? ??? ??? ?? ??");
}
