/* Units, directions and storage, which are the same for every format of map. */
#include <stdio.h>
#include <string.h>

#include "core/constants.h"
#include "core/limits.h"
#include "core/log.h"
#include "core/units.h"
#include "core/words.h"
#include "io/maps/formats.h"

typedef struct unit_kind {
    const char *noun, *key, *option, *example;
    bool (*factor)(const char *name, double *factor);
} unit_kind;

static bool length_unit(const char *name, double *factor)
{
    return *name && unit_factor(UNIT_LENGTH, name, factor);
}

bool map_field_unit(const char *name, double *factor)
{
    size_t length = strlen(name);
    if (length == 0 || length >= WORD_CAPACITY)
        return false;
    char numerator[WORD_CAPACITY];
    bool is_per_ampere = length > 2 && strcmp(name + length - 2, "/A") == 0;
    (void)snprintf(numerator, sizeof numerator, "%.*s", (int)length - 2 * is_per_ampere, name);
    if (unit_factor(UNIT_FIELD, name, factor) || unit_factor(UNIT_FIELD, numerator, factor))
        return true;
    if (!unit_factor(UNIT_FREQUENCY, name, factor))
        return false;
    *factor *= TWO_PI / PROTON_GAMMA;
    return true;
}

static const unit_kind LENGTH = {"length", "length_unit", "--length-unit", "mm", length_unit};
static const unit_kind FIELD = {"magnetic field", "field_unit", "--field-unit", "mT",
                                map_field_unit};

const char *map_header_place(const map_reader *r, char text[PLACE_CAPACITY])
{
    if (r->header_line == 0)
        return r->path;
    (void)snprintf(text, PLACE_CAPACITY, "%s:%zu", r->path, r->header_line);
    return text;
}

/* In the order in which they win. */
typedef struct unit_names {
    const char *given, *stated, *usual;
} unit_names;

/* `*used` is the unit's name. Only a map's first column of each kind is remarked on. */
static vecmr_status choose_unit(const map_reader *r, const unit_kind *kind, unit_names names,
                                const char **used, double *factor)
{
    char text[PLACE_CAPACITY];
    const char *place = map_header_place(r, text);
    const char *stated = names.stated && *names.stated ? names.stated : NULL;
    const char *name = names.given ? names.given : stated ? stated : names.usual;
    if (!name)
        return BAD_INPUT("%s: the map names no unit of %s. Set one, as in %s = \"%s\" or %s %s.",
                         place, kind->noun, kind->key, kind->example, kind->option, kind->example);
    if (!kind->factor(name, factor))
        return BAD_INPUT("%s: \"%s\" is no unit of %s. Set one, as in %s = \"%s\" or %s %s.", place,
                         name, kind->noun, kind->key, kind->example, kind->option, kind->example);
    if (*used)
        return VECMR_OK;
    double own;
    if (names.given && stated && kind->factor(stated, &own) && own != *factor)
        NOTE("%s says %s, but is read in %s, as %s asks.", place, stated, name, kind->key);
    if (!names.given && !stated)
        NOTE("%s names no unit of %s for its rows, so %s is assumed. Set %s for another.", r->path,
             kind->noun, name, kind->key);
    return pool_printf(r->owner, used, "%s", name);
}

vecmr_status map_length_factor(map_reader *r, const char *stated, double *factor)
{
    unit_names names = {r->options->length_unit, stated, r->usual_length_unit};
    return choose_unit(r, &LENGTH, names, &r->map->length_unit, factor);
}

vecmr_status map_field_factor(map_reader *r, const char *stated, double *factor)
{
    bool is_first = !r->map->field_unit;
    unit_names names = {r->options->field_unit, stated, r->usual_field_unit};
    TRY(choose_unit(r, &FIELD, names, &r->map->field_unit, factor));
    if (is_first && strstr(r->map->field_unit, "A/m"))
        NOTE("%s holds H, so B = µ0 H is used, which holds outside magnetic material.", r->path);
    return VECMR_OK;
}

vecmr_status map_allocate(map_reader *r, size_t count, bool is_complex)
{
    if (count == 0 || count > LIMIT_MAP_POINTS)
        return BAD_INPUT("%s: the map has %zu points, but from 1 to %zu are read. Export it again.",
                         r->path, count, LIMIT_MAP_POINTS);
    field_samples *s = &r->map->samples;
    *s = (field_samples){.path = r->path, .count = count};
    TRY(POOL_NEW(r->owner, s->at, count));
    TRY(POOL_NEW(r->owner, s->re, count));
    return is_complex ? POOL_NEW(r->owner, s->im, count) : VECMR_OK;
}

vecmr_status map_direction(const map_reader *r, bool has_magnitudes, dvec *direction)
{
    char place[PLACE_CAPACITY];
    bool is_given = dvec_norm(r->options->direction) > 0;
    if (has_magnitudes && !is_given)
        return BAD_INPUT("%s: the map has one value a point, and not the field's direction. Set "
                         "one, as in direction = [0, 0, 1].",
                         map_header_place(r, place));
    if (is_given && !has_magnitudes)
        return BAD_INPUT("%s: the map has components, so it has a direction of its own. Leave "
                         "direction out, or turn the map with rotate.",
                         map_header_place(r, place));
    *direction = dvec_unit(r->options->direction);
    return VECMR_OK;
}
