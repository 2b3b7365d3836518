/* A `maps` sequence: one list of blocks, played once for each encoding step with that step's own
 * field maps. Each different map becomes a channel of the scanner. */
#include "io/config/map.h"
#include "io/config/sequence_parts.h"
#include "io/maps/steps.h"

typedef struct mapped_blocks {
    const setting *list;
    step_maps maps;
    int first_channel; /* of the maps */
    double scale;
} mapped_blocks;

static vecmr_status add_channels(sequence_reader *reader, const char *place, mapped_blocks *m)
{
    m->first_channel = (int)reader->hardware->channel_count;
    for (size_t i = 0; i < m->maps.field_count; i++) {
        const char *name; /* with a blank, so that no config can have used it */
        TRY(pool_printf(reader->owner, &name, "map %zu", i + 1));
        m->maps.fields[i]->place = place;
        TRY(scanner_set_channel(reader->owner, reader->hardware, name, m->maps.fields[i]));
    }
    return VECMR_OK;
}

static vecmr_status read_maps(sequence_reader *reader, setting *group, mapped_blocks *m)
{
    setting *how;
    map_options options;
    TRY(setting_group(group, "map", &how));
    TRY(setting_allow(how, "scale " MAP_KEYS));
    TRY(setting_number(how, "scale", UNIT_NONE, ANY_NUMBER, &m->scale));
    TRY(read_map_options(how, &options));
    const setting *given = setting_find(group, "path");
    const char *folder;
    const char *place;
    TRY(setting_as_path(reader->owner, given, &folder));
    TRY(setting_place(reader->owner, given, &place));
    TRY(setting_blame(given, step_maps_read(reader->owner, folder, &options, &m->maps)));
    for (size_t i = 0; i < m->maps.step_count * m->maps.block_count; i++)
        TRY(settings_add_input(given, m->maps.paths[i]));
    if (m->maps.block_count != setting_length(m->list))
        return BAD_SETTING(m->list,
                           "blocks lists %zu, but each step in %s has %zu. List a block for each "
                           "B folder.",
                           setting_length(m->list), folder, m->maps.block_count);
    return setting_blame(given, add_channels(reader, place, m));
}

static vecmr_status read_step(sequence_reader *reader, const mapped_blocks *m, size_t step,
                              shot *out)
{
    size_t count = m->maps.block_count;
    block *blocks;
    drive_level *levels;
    TRY(POOL_NEW(reader->owner, blocks, count));
    TRY(POOL_NEW(reader->owner, levels, count));
    *out = (shot){count, blocks};
    block_walk walk = {0};
    int echo = 0;
    for (size_t b = 0; b < count; b++) {
        int choice = m->maps.choices[step * count + b];
        levels[b] = (drive_level){m->first_channel + choice, m->scale};
        TRY(read_block(reader, setting_item(m->list, b), (drive_state){choice >= 0, &levels[b]},
                       &walk, &blocks[b]));
        blocks[b].adc.counters[COUNTER_LINE] = (int)step;
        blocks[b].adc.counters[COUNTER_SEGMENT] = echo;
        echo += blocks[b].adc.samples > 0;
    }
    return VECMR_OK;
}

vecmr_status read_maps_sequence(sequence_reader *reader, setting *group, sequence *out)
{
    TRY(setting_allow(group, "type path map blocks"));
    TRY(setting_require(group, "path blocks"));
    mapped_blocks m = {.list = setting_find(group, "blocks"), .scale = 1};
    if (!setting_is_list(m.list))
        return BAD_SETTING(m.list, "blocks must be a list, as in ( { duration = 1e-3; } ).");
    TRY(read_maps(reader, group, &m));
    shot *shots;
    out->shot_count = m.maps.step_count;
    TRY(POOL_NEW(reader->owner, shots, out->shot_count));
    out->shots = shots;
    for (size_t step = 0; step < out->shot_count; step++)
        TRY(read_step(reader, &m, step, &shots[step]));
    return VECMR_OK;
}
