/* Walks the folders of encoding steps and blocks, and loads each different map once. */
#include "io/maps/steps.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <sha2.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/limits.h"
#include "core/log.h"
#include "io/text.h"

typedef struct entry {
    const char *path;
    long number;
} entry;

typedef struct entry_list {
    entry *items;
    size_t count, capacity;
} entry_list;

typedef struct known_file {
    char digest[SHA256_DIGEST_STRING_LENGTH];
    int choice;
} known_file;

typedef struct step_reader {
    pool *owner, *scratch;
    const map_options *options;
    step_maps *maps;
    size_t field_capacity;
    known_file *known;
    size_t known_count, known_capacity;
    log_listener listener; /* the one that hear_once stands before */
    const char *path;      /* of the map that is being loaded */
    char heard[ERROR_CAPACITY];
} step_reader;

/* The number in a name such as E12. Without a letter, 0 for all but a file manager's own files.
 * Otherwise -1. */
static long number_in(const char *name, char letter)
{
    if (!letter)
        return *name != '.' && strcasecmp(name, "Thumbs.db") != 0 &&
                       strcasecmp(name, "desktop.ini") != 0
                   ? 0
                   : -1;
    if (toupper((unsigned char)name[0]) != letter || !isdigit((unsigned char)name[1]))
        return -1;
    char *end;
    long number = strtol(name + 1, &end, 10);
    return *end == '\0' ? number : -1;
}

static int compare_entries(const void *a, const void *b)
{
    long left = ((const entry *)a)->number;
    long right = ((const entry *)b)->number;
    return (left > right) - (left < right);
}

static void close_folder(void *folder)
{
    closedir(folder);
}

static vecmr_status list_folder(pool *owner, const char *path, char letter, entry_list *out)
{
    *out = (entry_list){0};
    SCOPED_POOL(scratch);
    DIR *folder = opendir(path);
    if (!folder)
        return BAD_INPUT("%s cannot be opened as a folder: %s.", path, strerror(errno));
    TRY(pool_defer(&scratch, close_folder, folder));
    for (const struct dirent *found; (found = readdir(folder));) {
        long number = number_in(found->d_name, letter);
        if (number < 0)
            continue;
        TRY(POOL_RESERVE(owner, out->items, out->capacity, out->count + 1));
        entry *added = &out->items[out->count++];
        added->number = number;
        TRY(pool_printf(owner, &added->path, "%s/%s", path, found->d_name));
    }
    return VECMR_OK;
}

static vecmr_status list_numbered(pool *owner, const char *path, char letter, entry_list *out)
{
    TRY(list_folder(owner, path, letter, out));
    if (out->count == 0)
        return BAD_INPUT("%s has no folder %c1. Lay the maps out as E<step>/B<block>/<file>.", path,
                         letter);
    qsort(out->items, out->count, sizeof *out->items, compare_entries);
    long expected = out->items[0].number > 0;
    for (size_t i = 0; i < out->count; i++, expected++)
        if (out->items[i].number != expected)
            return BAD_INPUT("%s comes where %c%ld should. Number the folders without gaps or "
                             "repeats.",
                             out->items[i].path, letter, expected);
    return VECMR_OK;
}

/* Passes a message on unless another map has drawn the same one. */
static void hear_once(void *context, log_level level, const char *text)
{
    step_reader *reader = context;
    const char *name = strstr(text, reader->path);
    const char *gist = name ? name + strlen(reader->path) : text;
    if (strstr(reader->heard, gist))
        return;
    strncat(reader->heard, gist, sizeof reader->heard - 1 - strlen(reader->heard));
    if (reader->listener.message)
        reader->listener.message(reader->listener.context, level, text);
}

static vecmr_status load_map(step_reader *reader, const char *path, int *choice)
{
    field_map map;
    reader->path = path;
    reader->listener = log_listen((log_listener){.message = hear_once, .context = reader});
    vecmr_status status = map_read(reader->owner, path, reader->options, &map);
    log_listen(reader->listener);
    TRY(status);
    if (map.source->is_complex)
        return BAD_INPUT("%s is complex, but an encoding field is real. Export a static field.",
                         path);
    *choice = -1;
    if (samples_statistics(&map.samples).greatest == 0)
        return VECMR_OK;
    step_maps *maps = reader->maps;
    TRY(POOL_RESERVE(reader->owner, maps->fields, reader->field_capacity, maps->field_count + 1));
    *choice = (int)maps->field_count;
    maps->fields[maps->field_count++] = map.source;
    return VECMR_OK;
}

static vecmr_status read_block_folder(step_reader *reader, const char *folder, size_t index)
{
    SCOPED_POOL(scratch);
    int *choice = &reader->maps->choices[index];
    const char **path = &reader->maps->paths[index];
    entry_list files;
    TRY(list_folder(&scratch, folder, 0, &files));
    if (files.count != 1)
        return BAD_INPUT("%s holds %zu files, but must hold one: the map of that block.", folder,
                         files.count);
    TRY(pool_printf(reader->owner, path, "%s", files.items->path));
    char *bytes;
    size_t size;
    known_file file;
    TRY(file_read(&scratch, files.items->path, LIMIT_FILE_BYTES, &bytes, &size));
    SHA256Data((const uint8_t *)bytes, size, file.digest);
    for (size_t i = 0; i < reader->known_count; i++) {
        *choice = reader->known[i].choice;
        if (strcmp(reader->known[i].digest, file.digest) == 0)
            return VECMR_OK;
    }
    TRY(load_map(reader, *path, choice));
    file.choice = *choice;
    TRY(POOL_RESERVE(reader->scratch, reader->known, reader->known_capacity,
                     reader->known_count + 1));
    reader->known[reader->known_count++] = file;
    return VECMR_OK;
}

vecmr_status step_maps_read(pool *owner, const char *folder, const map_options *options,
                            step_maps *out)
{
    SCOPED_POOL(scratch);
    entry_list steps;
    TRY(list_numbered(&scratch, folder, 'E', &steps));
    *out = (step_maps){.step_count = steps.count};
    step_reader reader = {.owner = owner, .scratch = &scratch, .options = options, .maps = out};
    for (size_t step = 0; step < steps.count; step++) {
        entry_list blocks;
        TRY(list_numbered(&scratch, steps.items[step].path, 'B', &blocks));
        if (step == 0) {
            out->block_count = blocks.count;
            TRY(POOL_NEW(owner, out->choices, size_product(steps.count, blocks.count)));
            TRY(POOL_NEW(owner, out->paths, size_product(steps.count, blocks.count)));
        }
        if (blocks.count != out->block_count)
            return BAD_INPUT("%s has %zu blocks, but %s has %zu. Give every step the same number.",
                             steps.items[step].path, blocks.count, steps.items[0].path,
                             out->block_count);
        for (size_t b = 0; b < blocks.count; b++)
            TRY(read_block_folder(&reader, blocks.items[b].path, step * blocks.count + b));
    }
    return VECMR_OK;
}
