/* Numbers strings of bytes, so that equal strings get one number. */
#ifndef VECMR_CORE_INTERN_H
#define VECMR_CORE_INTERN_H

#include <stdint.h>

#include "core/pool.h"

/* Start it as {.owner = ...}. */
typedef struct interner {
    pool *owner;
    char *bytes; /* all strings, end to end; it moves as it grows */
    size_t count, size, capacity, slot_count;
    struct intern_slot *slots;
} interner;

typedef struct interned {
    size_t number; /* from 0, in order of arrival */
    size_t offset; /* into `bytes` */
    bool is_new;
} interned;

/* Padding in `key` counts, so it must be zero. */
vecmr_status intern(interner *table, const void *key, size_t size, interned *out);

/* False if the string is not there. */
bool intern_find(const interner *table, const void *key, size_t size, interned *out);

#endif
