/* Opera's tables: three sizes, a numbered line for each column, a 0, and then the rows. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "io/cells.h"
#include "io/maps/formats.h"

/* The name in a line such as "4 BX [TESLA]", if it is that of column `number`. */
static const char *column_name(const char *line, size_t number)
{
    char *end = NULL;
    if (!isdigit((unsigned char)*line) || strtoul(line, &end, 10) != number)
        return NULL;
    const char *name = end + strspn(end, " \t");
    return name > end && isalpha((unsigned char)*name) ? name : NULL;
}

/* The product of the sizes, or NaN if the line holds anything but three or four numbers. */
static double count_rows(const char *line)
{
    cell_reader cells = {.rest = line, .separator = SEPARATOR_BLANKS};
    double product = 1;
    size_t count = 0;
    for (cell c; cell_next(&cells, &c); count++)
        product *= count < 3 ? cell_parse(c).re : 1;
    return count == 3 || count == 4 ? product : NAN;
}

/* The line of the sizes, or `head->count`. */
static size_t find_sizes(const text_head *head)
{
    for (size_t i = 0; i + 2 < head->count; i++)
        if (column_name(head->lines[i + 1], 1) && column_name(head->lines[i + 2], 2) &&
            count_rows(head->lines[i]) >= 1)
            return i;
    return head->count;
}

bool opera_recognise(const text_head *head)
{
    return find_sizes(head) < head->count;
}

vecmr_status opera_read(map_reader *r, const text_head *head, char *text)
{
    SCOPED_POOL(scratch);
    size_t sizes = find_sizes(head);
    size_t end = sizes + 1;
    while (end < head->count && column_name(head->lines[end], end - sizes))
        end++;
    if (end == head->count || *head->lines[end] != '0')
        return BAD_INPUT("%s:%zu: the list of columns is cut off: no line with a 0 ends it. Export "
                         "the table again.",
                         r->path, head->numbers[end - 1]);
    r->header_line = head->numbers[sizes + 1];
    r->map->format = "Opera";
    table t;
    TRY(map_table_below(&scratch, r, text, head->numbers[end], &t));
    if (t.column_count != end - sizes - 1)
        return BAD_INPUT("%s:%zu: the rows have %zu values, but the header lists %zu columns. "
                         "Export the table again.",
                         r->path, t.lines[0], t.column_count, end - sizes - 1);
    TRY(map_check_rows(&t, count_rows(head->lines[sizes])));
    for (size_t i = 0; i < t.column_count; i++) {
        const char *name = column_name(head->lines[sizes + 1 + i], i + 1);
        TRY(table_name_column(&scratch, name, strlen(name), &t.columns[i]));
    }
    return map_from_table(r, &t, NULL);
}
