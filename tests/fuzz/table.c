/* Any bytes, read as a table and as a field map of any text format, give a result or a refusal. */
#include "io/table.h"

#include <stdint.h>
#include <stdlib.h>

#include "io/maps/map.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_table(const char *bytes, size_t size)
{
    SCOPED_POOL(owner);
    char *text;
    table t;
    if (text_decode(&owner, "input", bytes, size, &text) != VECMR_OK ||
        table_parse(&owner, "input", (line_reader){.rest = text}, false, &t) != VECMR_OK)
        return;
    if (t.row_count == 0 || t.column_count == 0)
        abort();
}

static void read_map(const char *bytes, size_t size, const map_options *options)
{
    SCOPED_POOL(owner);
    field_map map;
    if (map_parse(&owner, "input", bytes, size, options, &map) != VECMR_OK)
        return;
    const dvec points[] = {map.samples.at[0], {0, 0, 0}, {1e-3, -0.02, 30}};
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        dvec re;
        dvec im;
        if (field_at(map.source, points[i], &re, &im) == VECMR_OK && !dvec_is_finite(re))
            abort();
    }
}

/* The input's length picks the settings, so that every sample file is a seed as it stands. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    map_options options = {
        .length_unit = size % 2 ? "mm" : NULL,
        .field_unit = size % 2 ? "mT" : NULL,
        .direction = {0, 0, size % 7 == 0},
        .method = {(map_interpolation)(size % 3), (map_outside)(size / 2 % 4), size % 5 == 0, 0},
    };
    read_table((const char *)data, size);
    read_map((const char *)data, size, &options);
    return 0;
}
