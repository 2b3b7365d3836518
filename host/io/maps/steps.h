/* A folder with a map for each encoding step and block, as E<step>/B<block>/<one file>. */
#ifndef VECMR_IO_MAPS_STEPS_H
#define VECMR_IO_MAPS_STEPS_H

#include "io/maps/map.h"

typedef struct step_maps {
    size_t step_count, block_count;
    int *choices;       /* [step][block]: an index into `fields`, or -1 for a map that is all 0 */
    const char **paths; /* [step][block]: the files */
    size_t field_count;
    field **fields; /* files with the same content share one */
} step_maps;

/* Steps and blocks are taken in the order of their numbers, which start at 0 or 1. */
vecmr_status step_maps_read(pool *owner, const char *folder, const map_options *options,
                            step_maps *out);

#endif
