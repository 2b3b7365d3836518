/* What the tests of field maps share. */
#include "maps/maps.h"

#include <stdio.h>
#include <stdlib.h>

static const map_options DEFAULTS;

dvec sloping_field(dvec at)
{
    return dvec_of(0.002 + 0.01 * at.y + 0.03 * at.z, -0.001 + 0.01 * at.x + 0.02 * at.z,
                   0.05 + 0.03 * at.x + 0.02 * at.y);
}

dvec sloping_imaginary(dvec at)
{
    return dvec_of(0.004 * at.x, 0.003, -0.004 * at.z);
}

dvec small_node(size_t index)
{
    size_t steps[3] = {index % 3, index / 3 % 4, index / 12};
    return dvec_scale(dvec_of((double)steps[0] - 1, (double)steps[1] - 2, (double)steps[2] - 1),
                      0.01);
}

static const char *small_cell(char letter, dvec at, double metres, double tesla)
{
    if (strchr("xyz", letter))
        return text_of("%.10g", dvec_at(at, letter - 'x') / metres);
    if (strchr("abc", letter))
        return text_of("%.10g", dvec_at(sloping_field(at), letter - 'a') / tesla);
    if (strchr("ABC", letter))
        return text_of("%+.10g", dvec_at(sloping_imaginary(at), letter - 'A') / tesla);
    return letter == 'm' ? text_of("%.10g", dvec_norm(sloping_field(at)) / tesla)
                         : text_of("%c", letter);
}

const char *small_rows(const char *pattern, double metres, double tesla)
{
    const char *rows = "";
    for (size_t node = 0; node < SMALL_NODES; node++) {
        const char *row = "";
        for (const char *letter = pattern; *letter; letter++)
            row = text_of("%s%s", row, small_cell(*letter, small_node(node), metres, tesla));
        rows = text_of("%s%s\n", rows, row);
    }
    return rows;
}

const char *csv_of(size_t count, const dvec *at, dvec (*formula)(dvec))
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    cr_assert(stream && fputs("x [m],y [m],z [m],Bx [T],By [T],Bz [T]\n", stream) >= 0);
    for (size_t i = 0; i < count; i++) {
        dvec b = formula(at[i]);
        if (dvec_is_finite(b))
            cr_assert(fprintf(stream, "%.12g,%.12g,%.12g,%.15g,%.15g,%.15g\n", at[i].x, at[i].y,
                              at[i].z, b.x, b.y, b.z) > 0);
    }
    cr_assert(fclose(stream) == 0);
    ASSERT_OK(pool_defer(test_pool(), free, text));
    return text;
}

static vecmr_status parse(const char *text, const map_options *options, field_map *map)
{
    (void)logged();
    return map_parse(test_pool(), "map.txt", text, strlen(text), options ? options : &DEFAULTS,
                     map);
}

vecmr_status try_map(const char *text, const map_options *options)
{
    field_map map;
    return parse(text, options, &map);
}

field_map map_of(const char *text, const map_options *options)
{
    field_map map;
    ASSERT_OK(parse(text, options, &map));
    return map;
}

field_map map_from(const char *path, const map_options *options)
{
    field_map map;
    (void)logged();
    ASSERT_OK(map_read(test_pool(), path, options ? options : &DEFAULTS, &map));
    return map;
}

double error_at(const field_map *map, dvec at, dvec expected)
{
    dvec re;
    ASSERT_OK(field_at(map->source, at, &re, NULL));
    return dvec_norm(dvec_sub(re, expected)) / dvec_norm(expected);
}

double imaginary_error_at(const field_map *map, dvec at, dvec expected)
{
    dvec re;
    dvec im;
    ASSERT_OK(field_at(map->source, at, &re, &im));
    return dvec_norm(dvec_sub(im, expected)) / dvec_norm(expected);
}

void assert_sloping(field_map map, bool is_complex)
{
    const dvec points[] = {{0.003, -0.014, -0.002}, {-0.01, 0.01, 0}, {0.01, -0.02, -0.01}};
    cr_assert_eq(map.source->is_complex, is_complex);
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        ASSERT_BELOW(error_at(&map, points[i], sloping_field(points[i])), 1e-6);
        if (is_complex)
            ASSERT_BELOW(imaginary_error_at(&map, points[i], sloping_imaginary(points[i])), 1e-6);
    }
}

vecmr_status try_point(const field_map *map, dvec at)
{
    dvec re;
    return field_at(map->source, at, &re, NULL);
}
