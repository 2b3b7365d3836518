/* Text files and tables, as people and programs save them. */
#include "core/inline.h"
#include "io/table.h"
#include "support/support.h"

static const char *decoded(const char *bytes, size_t size)
{
    char *text;
    ASSERT_OK(text_decode(test_pool(), "a.txt", bytes, size, &text));
    return text;
}

#define DECODED(literal) decoded(literal, sizeof(literal) - 1)

static vecmr_status try_table(const char *text, table *t)
{
    (void)logged();
    return table_read(test_pool(), scratch_file("a.csv", text), t);
}

Test(text, every_encoding_becomes_utf8_with_plain_line_ends)
{
    const char *expected = "µT\n1\n";
    cr_assert_str_eq(DECODED("\xEF\xBB\xBFµT\r\n1\r\n"), expected);
    cr_assert_str_eq(DECODED("\xB5T\r1\r"), expected);
    cr_assert_str_eq(DECODED("\xFF\xFE\xB5\0T\0\r\0\n\0001\0\n\0"), expected);
    cr_assert_str_eq(DECODED("\xFE\xFF\0\xB5\0T\0\n\0001\0\n"), expected);
    cr_assert_str_eq(DECODED("\xB5\0T\0\n\0001\0\n\0"), expected);
    cr_assert_str_eq(DECODED("\xFF\xFE\0\0\xB5\0\0\0T\0\0\0\n\0\0\0001\0\0\0\n\0\0\0"), expected);
    cr_assert_str_eq(DECODED("\xFF\xFE\x35\xD8\x35\xDC"), "\U0001D435");
    cr_assert_str_eq(DECODED("\u22121\u00A02"), "-1 2");
}

Test(text, binary_data_and_what_is_no_file_are_refused)
{
    char *text;
    const char bytes[] = "PK\3\4\24\0\6\0\b\0\0\0!\0\1\2\377";
    ASSERT_REFUSED(text_decode(test_pool(), "a.xlsx", bytes, sizeof bytes, &text), "a.xlsx");
    ASSERT_REFUSED(text_read(test_pool(), "absent.txt", 100, &text), "absent.txt");
    ASSERT_REFUSED(text_read(test_pool(), "tests", 100, &text), "tests");
    ASSERT_REFUSED(text_read(test_pool(), scratch_file("a.txt", "12345"), 4, &text), "a.txt");
}

Test(table, the_same_numbers_in_every_dialect)
{
    const char *const texts[] = {
        "x,y\n1.5,-2\n3000,0.25\n",
        "X;Y\r\n1,5;-2\r\n3000;0,25\r\n",
        "x\ty\n1,5\t-2\n3,0E+003\t2,5e-1",
        "  x     y\n-----------\n  +1.5  -2.\n  3D3   .25\n",
        "Probe 7, run 2\n\n\"x\",\"y\"\n\"1.5\",\"-2\"\n\n\"3,000.0\",\"0.25\"\n,\n",
        "# x y\n1.5 -2 # first\n% none\n3000 0.25\nEnd of data\n",
        "sep=;\nx;y;\n1.5;-2;\nx;y;\n3000;0.25;\n",
        "| x | y |\n|---|---|\n| 1.5 | -2 |\n| 3000 | 0.25 |\n",
        "time,x,y\n10:01:02,1.5,-2\n10:01:03,3000,0.25\n",
    };
    const double expected[2][2] = {{1.5, -2}, {3000, 0.25}};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        table t;
        ASSERT_OK(try_table(texts[i], &t));
        int columns[2] = {table_find(&t, "x"), table_find(&t, "y")};
        cr_assert(t.row_count == 2 && columns[0] >= 0 && columns[1] >= 0, "%s", texts[i]);
        for (size_t row = 0; row < 2; row++)
            for (size_t k = 0; k < 2; k++)
                cr_assert_eq(t.values[row * t.column_count + (size_t)columns[k]], expected[row][k],
                             "%s", texts[i]);
    }
}

Test(table, numbers_are_the_nearest_double)
{
    table t;
    ASSERT_OK(try_table("0.1 5.9999999999999995e-04 1e-300 123456789012345678 NaN -inf\n", &t));
    const double expected[] = {0.1, 5.9999999999999995e-04, 1e-300, 123456789012345678.0};
    cr_assert_arr_eq(t.values, expected, sizeof expected);
    cr_assert(isnan(t.values[4]) && t.values[5] == -INFINITY);
}

Test(table, a_fault_is_refused_with_its_line)
{
    const char *const cases[][2] = {
        {"x,y\n1,2\n3,4\n5,six\n7,8\n", "a.csv:4: \"six\" in column 2 is not a number"},
        {"x,y\n1,2x\n3,4\n5,6\n", "a.csv:2: \"2x\""},
        {"x,y\n1,2\n3,4\n5\n", "a.csv:4: the row is cut off"},
        {"x,y\n1,2\n3,4\n5,6,7\n", "a.csv:4: the row has 3 values"},
        {"x;y\n1,5;2\n1.234;4\n", "a.csv:3: \"1.234\" is ambiguous"},
        {"x,y\n1,2\n3,4+1i\n", "a.csv:3: \"4+1i\""},
        {"only words\n", "no rows of numbers"},
    };
    table t;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ASSERT_REFUSED(try_table(cases[i][0], &t), cases[i][1]);
}

Test(table, padded_rows_show_a_cut_within_the_last_number)
{
    const char *text = "";
    for (int row = 0; row < 12; row++)
        text = text_of("%s%6d%10.4f\n", text, row, 0.0554);
    table t;
    ASSERT_OK(try_table(text_of("%.*s", (int)strlen(text) - 1, text), &t));
    ASSERT_REFUSED(try_table(text_of("%.*s", (int)strlen(text) - 2, text), &t),
                   "a.csv:12: the file is cut off within its last number");
}
