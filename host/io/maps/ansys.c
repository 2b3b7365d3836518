/* The .fld exports of Ansys Maxwell and HFSS, on a grid or at listed points. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "core/log.h"
#include "core/units.h"
#include "core/words.h"
#include "io/maps/formats.h"

/* The line such as `X, Y, Z, Vector data "B_Vector"`, or `head->count`. */
static size_t find_kind(const text_head *head)
{
    static const char *const KINDS[] = {"vector data", "scalar data", "complex data"};
    for (size_t i = 0; i < head->count; i++)
        for (size_t k = 0; k < COUNT_OF(KINDS); k++) {
            const char *kind = strcasestr(head->lines[i], KINDS[k]);
            const char *after = kind ? kind + strlen(KINDS[k]) : "";
            if (after[strspn(after, " \t")] == '"')
                return i;
        }
    return head->count;
}

bool ansys_recognise(const text_head *head)
{
    return find_kind(head) < head->count;
}

/* What follows `label` in the lines down to `last`, or "". */
static const char *after_label(const text_head *head, size_t last, const char *label)
{
    for (size_t i = 0; i <= last; i++) {
        const char *found = strcasestr(head->lines[i], label);
        if (found)
            return found + strlen(label) + strspn(found + strlen(label), " \t\"[");
    }
    return "";
}

static const char *copy_word(const char *text, char word[WORD_CAPACITY])
{
    size_t length = strcspn(text, " \t\"]");
    (void)snprintf(word, WORD_CAPACITY, "%.*s", (int)size_min(length, WORD_CAPACITY), text);
    return text + length + strspn(text + length, " \t");
}

/* "-1mm -1mm 0mm]" in metres. NaN where a design variable stands for a number. */
static dvec read_triple(const char *text)
{
    double values[3];
    for (int axis = 0; axis < 3; axis++) {
        char word[WORD_CAPACITY];
        text = copy_word(text, word);
        if (quantity_parse(UNIT_LENGTH, word, &values[axis]) != VECMR_OK)
            values[axis] = NAN;
    }
    return dvec_of(values[0], values[1], values[2]);
}

/* T if the expression is of B alone, A/m if of H alone, and otherwise NULL. */
static const char *unit_of_expression(const char *expression)
{
    bool has_b = false;
    bool has_h = false;
    for (const char *at = expression; *at;) {
        size_t length = 0;
        while (isalpha((unsigned char)at[length]))
            length++;
        bool is_symbol = length == 1 || (length == 2 && strchr("xyzXYZ", at[1]));
        has_b |= is_symbol && toupper((unsigned char)*at) == 'B';
        has_h |= is_symbol && toupper((unsigned char)*at) == 'H';
        at += size_max(length, 1);
    }
    if (has_b == has_h || strpbrk(expression, "*/"))
        return NULL;
    return has_b ? "T" : "A/m";
}

/* Rows are in metres whatever the units of the grid's corners, except in some files that state a
 * unit. Where the corners can be read, they decide. */
static const char *unit_of_rows(const table *t, const char *stated, box corners)
{
    box rows = box_empty();
    for (size_t i = 0; i < t->row_count; i++) {
        const double *row = t->values + i * t->column_count;
        rows = box_including(rows, dvec_of(row[0], row[1], row[2]));
    }
    double ratio = (dvec_norm(corners.low) + dvec_norm(corners.high)) /
                   (dvec_norm(rows.low) + dvec_norm(rows.high));
    const char *candidates[] = {*stated ? stated : "m", "m", "mm"};
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        double factor;
        if (unit_factor(UNIT_LENGTH, candidates[i], &factor) && fabs(log(ratio / factor)) < 1)
            return candidates[i];
    }
    return candidates[0];
}

/* The nodes of the header's grid, or NaN. */
static double count_nodes(box corners, dvec step)
{
    double count = 1;
    for (int axis = 0; axis < 3; axis++) {
        double span = dvec_at(corners.high, axis) - dvec_at(corners.low, axis);
        count *= dvec_at(step, axis) == 0 ? 1 : floor(span / dvec_at(step, axis) + 1e-9) + 1;
    }
    return count;
}

vecmr_status ansys_read(map_reader *r, const text_head *head, char *text)
{
    SCOPED_POOL(scratch);
    size_t last = find_kind(head);
    const char *kind = head->lines[last];
    r->header_line = head->numbers[last];
    r->map->format = "Ansys";
    table t;
    TRY(map_table_below(&scratch, r, text, r->header_line, &t));
    bool is_complex = strcasestr(kind, "complex data") || strcasestr(kind, "complex vector");
    const char *vector = is_complex ? "x y z bx bx_im by by_im bz bz_im" : "x y z bx by bz";
    const char *scalar = is_complex ? "x y z b b_im" : "x y z b";
    if (t.column_count < 4)
        return BAD_INPUT("%s:%zu: the rows hold no coordinates. Export the map again, with the "
                         "points included.",
                         r->path, t.lines[0]);
    const char *system = after_label(head, last, "CS:");
    char word[WORD_CAPACITY];
    (void)copy_word(system, word);
    if (*word && strcmp(word, "Global") != 0)
        NOTE("%s is in the coordinate system %s, which is taken as the scanner's.", r->path, word);
    box corners = {read_triple(after_label(head, last, "Min:")),
                   read_triple(after_label(head, last, "Max:"))};
    double nodes = count_nodes(corners, read_triple(after_label(head, last, "Grid Size:")));
    if ((double)t.row_count < nodes)
        WARN("%s:%zu: the map ends after %zu rows, but the grid of its header has %.0f. It may be "
             "cut off.",
             r->path, t.lines[t.row_count - 1], t.row_count, nodes);
    (void)copy_word(after_label(head, last, "Unit:"), word);
    TRY(pool_printf(r->owner, &r->usual_length_unit, "%s", unit_of_rows(&t, word, corners)));
    r->usual_field_unit = unit_of_expression(strchr(kind, '"'));
    return map_from_table(r, &t, strcasestr(kind, "vector data") ? vector : scalar);
}
