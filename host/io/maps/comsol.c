/* COMSOL's data exports, as text or CSV, in spreadsheet or grid form. */
#include <string.h>
#include <strings.h>

#include "core/units.h"
#include "core/words.h"
#include "io/cells.h"
#include "io/maps/formats.h"

#define GAPS " \t,;\""

/* What follows the % of a header line, or NULL for any other line. */
static const char *remark_in(const char *line)
{
    line += *line == '"';
    return *line == '%' ? line + strspn(line, "% \t") : NULL;
}

/* The value in "% Nodes: 12" or "% Nodes,12", or NULL if the line has another key. */
static const char *value_in(const char *line, const char *key)
{
    const char *remark = remark_in(line);
    size_t length = strlen(key);
    if (!remark || strncasecmp(remark, key, length) != 0 || !strchr(":" GAPS, remark[length]))
        return NULL;
    return remark + length + strspn(remark + length, ":" GAPS);
}

static const char *header_value(const text_head *head, const char *key)
{
    for (size_t i = 0; i < head->count; i++)
        if (value_in(head->lines[i], key))
            return value_in(head->lines[i], key);
    return NULL;
}

static double header_number(const text_head *head, const char *key)
{
    const char *value = header_value(head, key);
    return value ? cell_parse((cell){value, strcspn(value, GAPS)}).re : NAN;
}

bool comsol_recognise(const text_head *head)
{
    double rank = header_number(head, "Dimension");
    return rank >= 1 && rank <= 3 && header_number(head, "Expressions") >= 1;
}

/* The end of a word, which may hold anything within brackets. */
static const char *word_end(const char *at)
{
    for (int depth = 0; *at && (depth > 0 || !strchr(GAPS, *at)); at++)
        depth += (*at == '(' || *at == '[') - (*at == ')' || *at == ']');
    return at;
}

/* Whether a word after the "@" of a sweep is one of its parameters, or the unit of one. */
static bool is_parameter(const char *word, size_t length)
{
    char copy[WORD_CAPACITY] = "";
    memcpy(copy, word, size_min(length, WORD_CAPACITY - 1));
    double factor;
    return strpbrk(copy, "=:") || unit_factor(UNIT_ANY, copy, &factor);
}

/* Names hold blanks and commas that are not quoted. One goes on across operators, takes in its
 * unit, and drops its sweep parameters. `to_unit` makes it go on until a unit in any case. */
static cell next_name(const char **rest, bool to_unit)
{
    const char *start = *rest + strspn(*rest, GAPS);
    const char *end = word_end(start);
    const char *next = end + strspn(end, GAPS);
    for (bool has_unit = false; *next && *next != '@' && !has_unit;) {
        if (!to_unit && !strchr("(+-*/^", *next) && !strchr("+-*/^", end[-1]))
            break;
        if (!to_unit && next[-1] == ',' && *next == '-')
            break;
        has_unit = *next == '(' && !strchr("+-*/^", end[-1]);
        end = word_end(next);
        next = end + strspn(end, GAPS);
    }
    for (bool is_sweep = *next == '@'; is_sweep && *next;) {
        const char *after = word_end(next);
        is_sweep = *next == '@' || is_parameter(next, (size_t)(after - next));
        next = is_sweep ? after + strspn(after, GAPS) : next;
    }
    *rest = next;
    return (cell){start, (size_t)(end - start)};
}

/* Unless there is a name for each column, the user has to say what they are. */
static vecmr_status name_columns(pool *scratch, const map_reader *r, const char *line, size_t rank,
                                 table *t)
{
    for (int to_unit = 0; to_unit < 2; to_unit++) {
        const char *rest = line;
        size_t count = 0;
        for (; *rest && count < t->column_count; count++) {
            cell name = next_name(&rest, to_unit && count >= rank);
            TRY(table_name_column(scratch, name.text, name.length, &t->columns[count]));
        }
        if (!*rest && count == t->column_count)
            return VECMR_OK;
    }
    if (!r->options->columns)
        return BAD_INPUT("%s:%zu: this line does not name the %zu columns of the rows. Say what "
                         "each one is, as in columns = \"x y z bx by bz\".",
                         r->path, r->header_line, t->column_count);
    for (size_t i = 0; i < t->column_count; i++)
        t->columns[i] = (table_column){.name = "", .unit = ""};
    return VECMR_OK;
}

static bool starts_with_number(const char *line)
{
    line += strspn(line, GAPS);
    return cell_parse((cell){line, strcspn(line, GAPS)}).kind == CELL_REAL;
}

static vecmr_status read_spreadsheet(pool *scratch, map_reader *r, const text_head *head,
                                     char *text, table *t)
{
    size_t last = 0;
    while (!value_in(head->lines[last], "Expressions"))
        last++;
    for (size_t i = last; i < head->count && !starts_with_number(head->lines[i]); i++)
        last = remark_in(head->lines[i]) ? i : last;
    r->header_line = head->numbers[last];
    if (value_in(head->lines[last], "Coordinates"))
        return BAD_INPUT("%s:%zu: COMSOL's sectionwise form is not read. Export the data as a "
                         "spreadsheet or a grid.",
                         r->path, r->header_line);
    TRY(map_table_below(scratch, r, text, r->header_line, t));
    TRY(map_check_rows(t, header_number(head, "Nodes")));
    return name_columns(scratch, r, remark_in(head->lines[last]),
                        (size_t)header_number(head, "Dimension"), t);
}

/* A line of an axis's coordinates, or the block of an expression's values with x fastest. */
typedef struct series {
    const char *name;
    size_t count, capacity;
    struct entry {
        double re, im;
        size_t line;
    } * entries;
} series;

typedef struct grid_form {
    size_t rank; /* the first series are the axes */
    size_t count, capacity;
    series *series;
    bool is_complex;
} grid_form;

static vecmr_status add_numbers(pool *scratch, const char *path, const char *line, size_t number,
                                grid_form *g)
{
    series *s = &g->series[g->count - 1];
    for (const char *at = line + strspn(line, GAPS); *at; at += strspn(at, GAPS)) {
        cell c = {at, strcspn(at, GAPS)};
        cell_value value = cell_parse(c);
        if (value.kind == CELL_TEXT)
            return BAD_INPUT("%s:%zu: \"%.*s\" is not a number. Export the map again.", path,
                             number, (int)size_min(c.length, WORD_CAPACITY), c.text);
        TRY(POOL_RESERVE(scratch, s->entries, s->capacity, s->count + 1));
        s->entries[s->count++] = (struct entry){value.re, value.im, number};
        g->is_complex |= value.kind == CELL_COMPLEX;
        at += c.length;
    }
    return VECMR_OK;
}

/* A block's name stands in the brackets of "% Data (...)", or on the line below "% Data". */
static vecmr_status read_series(pool *scratch, const char *path, line_reader *lines, grid_form *g)
{
    static const char *const AXES[] = {"x", "y", "z"};
    bool has_begun = false;
    for (char *line; (line = line_next(lines));) {
        const char *data = value_in(line, "Data");
        const char *remark = remark_in(line);
        if (!has_begun || !*line) {
            has_begun |= value_in(line, "Grid") != NULL;
            continue;
        }
        bool is_axis = g->count < g->rank;
        if (is_axis || data) {
            TRY(POOL_RESERVE(scratch, g->series, g->capacity, g->count + 1));
            g->series[g->count].name = is_axis ? AXES[g->count] : data + (*data == '(');
            g->count++;
        }
        if (data && *data == '(' && strrchr(line, ')'))
            *strrchr(line, ')') = 0;
        if (!remark)
            TRY(add_numbers(scratch, path, line, lines->number, g));
        else if (!data && !*g->series[g->count - 1].name)
            g->series[g->count - 1].name = remark;
    }
    return VECMR_OK;
}

static vecmr_status tabulate_grid(pool *scratch, const grid_form *g, table *t)
{
    size_t cells = size_product(t->row_count, g->count);
    t->column_count = g->count;
    TRY(POOL_NEW(scratch, t->columns, g->count));
    TRY(POOL_NEW(scratch, t->values, cells));
    TRY(POOL_NEW(scratch, t->lines, t->row_count));
    if (g->is_complex)
        TRY(POOL_NEW(scratch, t->imaginary, cells));
    for (size_t column = 0, stride = 1; column < g->count; column++) {
        const series *s = &g->series[column];
        const char *rest = s->name;
        cell name = next_name(&rest, true);
        TRY(table_name_column(scratch, name.text, name.length, &t->columns[column]));
        for (size_t row = 0; row < t->row_count; row++) {
            struct entry e = s->entries[column < g->rank ? row / stride % s->count : row];
            t->values[row * g->count + column] = e.re;
            if (g->is_complex)
                t->imaginary[row * g->count + column] = e.im;
            t->lines[row] = e.line;
        }
        stride *= column < g->rank ? s->count : 1;
    }
    return VECMR_OK;
}

static vecmr_status read_grid(pool *scratch, map_reader *r, const text_head *head, char *text,
                              table *t)
{
    grid_form g = {.rank = (size_t)header_number(head, "Dimension")};
    line_reader lines = {0};
    lines.rest = text;
    TRY(read_series(scratch, r->path, &lines, &g));
    r->header_line = head->numbers[0];
    *t = (table){.path = r->path, .row_count = 1};
    bool is_whole = (double)g.count >= (double)g.rank + header_number(head, "Expressions");
    for (size_t i = 0; i < g.count; i++) {
        if (i < g.rank)
            t->row_count = size_product(t->row_count, g.series[i].count);
        else
            is_whole &= g.series[i].count == t->row_count;
    }
    if (!is_whole || t->row_count == 0)
        return BAD_INPUT("%s:%zu: the map is cut off or damaged: each expression needs a block "
                         "with a value for each of the %zu nodes. Export or copy it again.",
                         r->path, lines.number, t->row_count);
    return tabulate_grid(scratch, &g, t);
}

vecmr_status comsol_read(map_reader *r, const text_head *head, char *text)
{
    SCOPED_POOL(scratch);
    r->map->format = "COMSOL";
    table t;
    TRY((header_value(head, "Grid") ? read_grid : read_spreadsheet)(&scratch, r, head, text, &t));
    const char *unit = header_value(head, "Length unit");
    size_t rank = size_min((size_t)header_number(head, "Dimension"), t.column_count);
    for (size_t i = 0; unit && i < rank; i++)
        if (!*t.columns[i].unit)
            TRY(pool_printf(&scratch, &t.columns[i].unit, "%.*s", (int)strcspn(unit, GAPS), unit));
    return map_from_table(r, &t, NULL);
}
