/* A known field, and short ways to write it to a file and to read it back. */
#ifndef VECMR_TESTS_MAPS_H
#define VECMR_TESTS_MAPS_H

#include "io/maps/map.h"
#include "support/support.h"

/* The field of tests/data/cst_layouts, which interpolation and fits reproduce exactly. */
dvec sloping_field(dvec at);
dvec sloping_imaginary(dvec at);

/* The 3 × 4 × 2 nodes, 10 mm apart, of the maps that the tests write; x runs fastest. */
enum { SMALL_NODES = 24 };
dvec small_node(size_t index);

/* A line for each of those nodes, where `pattern` has x, y and z for the position in units of
 * `metres`; a, b and c for the real components in units of `tesla`; A, B and C for the imaginary
 * ones, with a sign; and m for the magnitude. */
const char *small_rows(const char *pattern, double metres, double tesla);

/* A CSV in metres and tesla of the points at which `formula` is finite. */
const char *csv_of(size_t count, const dvec *at, dvec (*formula)(dvec));

/* `options` may be NULL. */
vecmr_status try_map(const char *text, const map_options *options);
field_map map_of(const char *text, const map_options *options);
field_map map_from(const char *path, const map_options *options);

/* |B − expected| / |expected|, of the real or the imaginary part. */
double error_at(const field_map *map, dvec at, dvec expected);
double imaginary_error_at(const field_map *map, dvec at, dvec expected);

/* The map is the sloping field between the small nodes, with or without its imaginary part. */
void assert_sloping(field_map map, bool is_complex);

vecmr_status try_point(const field_map *map, dvec at);

#endif
