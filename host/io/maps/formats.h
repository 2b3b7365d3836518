/* What the readers of the several map formats share. */
#ifndef VECMR_IO_MAPS_FORMATS_H
#define VECMR_IO_MAPS_FORMATS_H

#include "io/maps/map.h"
#include "io/table.h"

/* A map while it is read. A format's reader fills in the samples, the format and the units. */
typedef struct map_reader {
    pool *owner;
    const char *path;
    const map_options *options;
    field_map *map;
    size_t header_line; /* where units and names stand or should stand; 0 in a binary file */
    /* What the format has by convention where no unit is named, or NULL. */
    const char *usual_length_unit, *usual_field_unit;
} map_reader;

/* "file:line" of the header, or the file. Returns `text`. */
const char *map_header_place(const map_reader *r, char text[PLACE_CAPACITY]);

/* Metres or tesla per unit of the file. `stated` is the file's own word, "" or NULL. */
vecmr_status map_length_factor(map_reader *r, const char *stated, double *factor);
vecmr_status map_field_factor(map_reader *r, const char *stated, double *factor);

/* Besides units of field, frequencies count through γ, and "mT/A" counts as "mT". */
bool map_field_unit(const char *name, double *factor);

/* Makes room for `count` samples, all zero. */
vecmr_status map_allocate(map_reader *r, size_t count, bool is_complex);

/* The unit vector that magnitudes lie along. Refuses a map of magnitudes without a direction,
 * and a map of vectors with one. */
vecmr_status map_direction(const map_reader *r, bool has_magnitudes, dvec *direction);

/* The first lines of a text that are not blank, by which its format is known. */
enum { HEAD_LINES = 128 };
typedef struct text_head {
    size_t count;
    const char *lines[HEAD_LINES];
    size_t numbers[HEAD_LINES];
} text_head;

/* The rows below line `number` of `text`, as a table whose columns have no names. */
vecmr_status map_table_below(pool *scratch, const map_reader *r, char *text, size_t number,
                             table *out);

/* Takes the samples from a table. `layout` is a word a column, or NULL to go by their names. The
 * user's `columns` wins over both. */
vecmr_status map_from_table(map_reader *r, const table *t, const char *layout);

/* Refuses a table with fewer rows than its header promises. */
vecmr_status map_check_rows(const table *t, double promised);

bool ansys_recognise(const text_head *head);
bool comsol_recognise(const text_head *head);
bool opera_recognise(const text_head *head);

vecmr_status ansys_read(map_reader *r, const text_head *head, char *text);
vecmr_status comsol_read(map_reader *r, const text_head *head, char *text);
vecmr_status opera_read(map_reader *r, const text_head *head, char *text);
vecmr_status cst_hdf5_read(map_reader *r);
vecmr_status array_map_read(map_reader *r);

#endif
