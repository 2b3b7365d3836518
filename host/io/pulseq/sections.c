/* Walks the lines of a Pulseq file, and hands each to the reader of its section. */
#include <string.h>
#include <strings.h>

#include "core/limits.h"
#include "core/log.h"
#include "io/pulseq/rows.h"
#include "io/text.h"

typedef enum section {
    SECTION_IGNORED, /* a title above the first section, or an unknown extension */
    SECTION_VERSION,
    SECTION_DEFINITIONS,
    SECTION_SIGNATURE,
    SECTION_SHAPES,
    SECTION_ROWS,
} section;

typedef struct section_reader {
    pulseq_file *file;
    section now;
    const row_layout *layout; /* in SECTION_ROWS */
    shape_reader shape;
    word_line line;
} section_reader;

static vecmr_status split_line(pool *owner, char *text, word_line *line)
{
    static const char separators[] = " \t;";
    line->count = 0;
    char *rest;
    for (char *word = strtok_r(text, separators, &rest); word && *word != '#';
         word = strtok_r(NULL, separators, &rest)) {
        TRY(POOL_RESERVE(owner, line->words, line->capacity, line->count + 1));
        line->words[line->count++] = word;
    }
    return VECMR_OK;
}

static bool starts_with(const word_line *line, const char *word)
{
    return strcasecmp(line->words[0], word) == 0;
}

static vecmr_status read_version(pulseq_file *file, const word_line *line)
{
    int *part = starts_with(line, "major")   ? &file->major
                : starts_with(line, "minor") ? &file->minor
                                             : NULL;
    if (!part)
        return VECMR_OK;
    if (line->count != 2 || *part != 0)
        return BAD_LINE(file, line->number, "\"%s\" must stand once, with one number after it.",
                        line->words[0]);
    return pulseq_integer(file, line, 1, line->words[0], 0, part);
}

static vecmr_status check_version(const pulseq_file *file, size_t line)
{
    if (file->major == 0)
        return BAD_LINE(file, line,
                        "no [VERSION] with `major` and `minor` comes before this, so it is not a "
                        "Pulseq file of version 1.2 to 1.5. Write it with such a toolbox.");
    if (file->major != 1 || file->minor < 2 || file->minor > 5)
        return BAD_LINE(file, line,
                        "the file is Pulseq %d.%d, but only 1.2 to 1.5 are read. Write it in one "
                        "of those versions.",
                        file->major, file->minor);
    return VECMR_OK;
}

static vecmr_status check_required(const pulseq_file *file, const word_line *line)
{
    for (size_t i = 1; i < line->count; i++)
        if (!pulseq_layout(line->words[i]))
            return BAD_LINE(file, line->number,
                            "the file requires the extension %.40s, which vecmr does not know. "
                            "Write the sequence without it.",
                            line->words[i]);
    return VECMR_OK;
}

static vecmr_status read_raster(pulseq_file *file, const word_line *line, double *raster)
{
    if (line->count == 2)
        TRY(pulseq_real(file, line, 1, line->words[0], raster));
    if (line->count != 2 || *raster < 1e-10 || *raster > 1)
        return BAD_LINE(file, line->number, "%s must be one time in seconds, from 1e-10 to 1.",
                        line->words[0]);
    return VECMR_OK;
}

static vecmr_status read_definition(pulseq_file *file, const word_line *line)
{
    if (starts_with(line, "GradientRasterTime"))
        return read_raster(file, line, &file->gradient_raster);
    if (starts_with(line, "RadiofrequencyRasterTime"))
        return read_raster(file, line, &file->rf_raster);
    if (starts_with(line, "BlockDurationRaster"))
        return read_raster(file, line, &file->block_raster);
    if (starts_with(line, "TotalDuration") && line->count == 2)
        return pulseq_real(file, line, 1, line->words[0], &file->total_duration);
    return starts_with(line, "RequiredExtensions") ? check_required(file, line) : VECMR_OK;
}

static void read_signature(pulseq_file *file, const word_line *line)
{
    if (line->count == 2 && starts_with(line, "Type"))
        file->hash_type = line->words[1];
    if (line->count == 2 && starts_with(line, "Hash"))
        file->hash = line->words[1];
}

static vecmr_status open_section(section_reader *reader)
{
    const word_line *line = &reader->line;
    reader->layout = pulseq_layout(line->words[0]);
    if (starts_with(line, "[VERSION]"))
        reader->now = SECTION_VERSION;
    else if (starts_with(line, "[DEFINITIONS]"))
        reader->now = SECTION_DEFINITIONS;
    else if (starts_with(line, "[SIGNATURE]"))
        reader->now = SECTION_SIGNATURE;
    else if (starts_with(line, "[SHAPES]"))
        reader->now = SECTION_SHAPES;
    else if (reader->layout)
        reader->now = SECTION_ROWS;
    else
        return BAD_LINE(reader->file, line->number,
                        "Pulseq has no section %.40s. Mend its name, or remove it.",
                        line->words[0]);
    if (line->count > 1)
        return BAD_LINE(reader->file, line->number, "%s must stand on a line of its own.",
                        line->words[0]);
    return reader->now >= SECTION_SHAPES ? check_version(reader->file, line->number) : VECMR_OK;
}

/* extension NAME type */
static vecmr_status open_extension(section_reader *reader)
{
    pulseq_file *file = reader->file;
    const word_line *line = &reader->line;
    TRY(check_version(file, line->number));
    if (line->count != 3 || *line->words[1] == '[')
        return BAD_LINE(file, line->number, "an extension starts with `extension NAME NUMBER`.");
    type_row *row = pulseq_add_row(file, TABLE_TYPES, line->number);
    if (!row)
        return VECMR_NO_MEMORY;
    reader->layout = pulseq_layout(line->words[1]);
    reader->now = reader->layout ? SECTION_ROWS : SECTION_IGNORED;
    row->table = reader->layout ? reader->layout->table : TABLE_COUNT;
    if (!reader->layout)
        WARN("%s:%zu: the extension %.40s is not known, and is skipped.", file->name, line->number,
             line->words[1]);
    return pulseq_integer(file, line, 2, "the extension's number", 0, &row->head.id);
}

static vecmr_status read_line(section_reader *reader)
{
    pulseq_file *file = reader->file;
    const word_line *line = &reader->line;
    bool is_section = *line->words[0] == '[';
    if (is_section || (starts_with(line, "extension") && reader->now != SECTION_DEFINITIONS)) {
        TRY(pulseq_close_shape(file, &reader->shape));
        return is_section ? open_section(reader) : open_extension(reader);
    }
    switch (reader->now) {
    case SECTION_VERSION:
        return read_version(file, line);
    case SECTION_DEFINITIONS:
        return read_definition(file, line);
    case SECTION_SHAPES:
        return pulseq_read_shape_line(file, &reader->shape, line);
    case SECTION_ROWS:
        return pulseq_read_row(file, reader->layout, line);
    case SECTION_SIGNATURE:
        read_signature(file, line);
        break;
    case SECTION_IGNORED:
        break;
    }
    return VECMR_OK;
}

vecmr_status pulseq_read_tables(pulseq_file *file, char *text)
{
    section_reader reader = {.file = file};
    line_reader lines = {.rest = text};
    for (char *next; (next = line_next(&lines));) {
        reader.line.number = lines.number;
        TRY(split_line(file->owner, next, &reader.line));
        if (reader.line.count > 0)
            TRY(read_line(&reader));
        if (file->tables[TABLE_BLOCKS].count > LIMIT_BLOCKS)
            return BAD_LINE(file, lines.number, "a sequence may have at most %zu blocks.",
                            LIMIT_BLOCKS);
    }
    size_t last = size_max(lines.number, 1);
    TRY(pulseq_close_shape(file, &reader.shape));
    TRY(check_version(file, last));
    if (file->tables[TABLE_BLOCKS].count == 0)
        return BAD_LINE(file, last,
                        "the file ends without any [BLOCKS]. If it was cut short, copy or write "
                        "it again.");
    return pulseq_index_tables(file);
}
