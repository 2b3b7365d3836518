/* The tables of a Pulseq file: adding rows, and finding them by id. */
#include "io/pulseq/file.h"

#include <stdlib.h>

static const struct {
    const char *noun;
    size_t size;
} kinds[TABLE_COUNT] = {
    [TABLE_BLOCKS] = {"block", sizeof(block_row)},
    [TABLE_RF] = {"RF event", sizeof(rf_row)},
    [TABLE_GRADIENTS] = {"gradient", sizeof(gradient_row)},
    [TABLE_ADC] = {"ADC event", sizeof(adc_row)},
    [TABLE_DELAYS] = {"delay", sizeof(wait_row)},
    [TABLE_LINKS] = {"extension entry", sizeof(link_row)},
    [TABLE_SHAPES] = {"shape", sizeof(shape_row)},
    [TABLE_TYPES] = {"extension type", sizeof(type_row)},
    [TABLE_TRIGGERS] = {"trigger", sizeof(wait_row)},
    [TABLE_LABEL_SETS] = {"LABELSET row", sizeof(label_row)},
    [TABLE_LABEL_STEPS] = {"LABELINC row", sizeof(label_row)},
    [TABLE_SOFT_DELAYS] = {"soft delay", sizeof(soft_delay_row)},
    [TABLE_ROTATIONS] = {"rotation", sizeof(rotation_row)},
    [TABLE_SHIMS] = {"RF shim", sizeof(shim_row)},
};

void *pulseq_row(const pulseq_file *file, table_kind kind, size_t index)
{
    return file->tables[kind].rows + index * kinds[kind].size;
}

void *pulseq_add_row(pulseq_file *file, table_kind kind, size_t line)
{
    row_table *table = &file->tables[kind];
    table->rows = pool_reserve(file->owner, table->rows, &table->capacity, table->count + 1,
                               kinds[kind].size);
    if (!table->rows)
        return NULL;
    row_head *added = pulseq_row(file, kind, table->count++);
    added->line = line;
    return added;
}

static int compare_ids(const void *a, const void *b)
{
    int left = ((const row_head *)a)->id;
    int right = ((const row_head *)b)->id;
    return (left > right) - (left < right);
}

/* Sorts `count` rows of `size` bytes. */
static vecmr_status sort_rows(const pulseq_file *file, table_kind kind, void *rows, size_t count,
                              size_t size)
{
    if (count > 1)
        qsort(rows, count, size, compare_ids);
    for (size_t i = 1; i < count; i++) {
        const row_head *before = (const row_head *)((char *)rows + (i - 1) * size);
        const row_head *row = (const row_head *)((char *)rows + i * size);
        if (before->id == row->id)
            return BAD_LINE(file, size_max(before->line, row->line),
                            "%s %d is also defined on line %zu. Give each its own id.",
                            kinds[kind].noun, row->id, size_min(before->line, row->line));
    }
    return VECMR_OK;
}

vecmr_status pulseq_index_tables(pulseq_file *file)
{
    for (table_kind kind = TABLE_BLOCKS + 1; kind < TABLE_COUNT; kind++) {
        row_table *table = &file->tables[kind];
        TRY(sort_rows(file, kind, table->rows, table->count, kinds[kind].size));
    }
    SCOPED_POOL(scratch);
    size_t count = file->tables[TABLE_BLOCKS].count;
    row_head *heads;
    TRY(POOL_NEW(&scratch, heads, count));
    for (size_t i = 0; i < count; i++)
        heads[i] = *(const row_head *)pulseq_row(file, TABLE_BLOCKS, i);
    return sort_rows(file, TABLE_BLOCKS, heads, count, sizeof *heads);
}

const void *pulseq_find(const pulseq_file *file, table_kind kind, int id, const row_head *user)
{
    const row_table *table = &file->tables[kind];
    row_head key = {.id = id};
    const void *found = NULL;
    if (table->count > 0)
        found = bsearch(&key, table->rows, table->count, kinds[kind].size, compare_ids);
    if (!found)
        error_record("%s:%zu: there is no %s %d. If the file was cut short, copy or write it "
                     "again.",
                     file->name, user->line, kinds[kind].noun, id);
    return found;
}
