/* The interner. */
#include "core/intern.h"
#include "support/support.h"

Test(intern, equal_strings_keep_their_number_as_the_table_grows)
{
    interner table = {.owner = test_pool()};
    for (int round = 0; round < 2; round++)
        for (size_t k = 0; k < 1000; k++) {
            const char *text = text_of("%zu", k);
            interned found;
            cr_assert_eq(intern_find(&table, text, strlen(text), &found), round == 1);
            ASSERT_OK(intern(&table, text, strlen(text), &found));
            cr_assert_eq(found.is_new, round == 0);
            cr_assert_eq(found.number, k);
            cr_assert_arr_eq(table.bytes + found.offset, text, strlen(text));
        }
}
