/* The settings that say how a field map is read, for all who name maps in a config. */
#ifndef VECMR_IO_CONFIG_MAP_H
#define VECMR_IO_CONFIG_MAP_H

#include "io/config/config.h"
#include "io/maps/map.h"

#define MAP_KEYS                                                                         \
    "length_unit field_unit columns direction variable coordinates axes spacing origin " \
    "interpolation order outside holes"

/* Reads MAP_KEYS, and leaves the other keys of `group` to the caller. */
vecmr_status read_map_options(setting *group, map_options *out);

/* A FIELD of type "file" with its raw rows, for samples_statistics. Its scale, rotation and shift
 * are not applied. */
vecmr_status read_map(pool *owner, setting *group, field_map *out);

#endif
