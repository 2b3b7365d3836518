/* Two lines of text, the values, and a digest of all that. HDF5 would not do: a checkpoint may be
 * written while another thread is within that library. */
#include "io/results/checkpoint.h"

#include <errno.h>
#include <md5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/inline.h"
#include "io/config/inputs.h"
#include "io/results/sink.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the values are stored as they lie");

#define KIND "vecmr checkpoint "
/* It also stands for the order of the sites and for what the values mean. */
#define FIRST_LINE KIND "1\n"

enum { VALUE_BYTES = 2 * sizeof(double), DIGEST_BYTES = MD5_DIGEST_STRING_LENGTH - 1 };

static void digest_of(const char *header, const checkpoint *c, char digest[DIGEST_BYTES + 1])
{
    MD5_CTX context;
    MD5Init(&context);
    MD5Update(&context, (const uint8_t *)FIRST_LINE, strlen(FIRST_LINE));
    MD5Update(&context, (const uint8_t *)header, strlen(header));
    if (c->value_count > 0)
        MD5Update(&context, c->values, c->value_count * VALUE_BYTES);
    (void)MD5End(&context, digest);
}

static vecmr_status make_header(pool *owner, const checkpoint *c, const char **header)
{
    json_t *facts =
        json_pack("{sssIsIsIsIsO}", "version", VECMR_VERSION_TEXT, "sites",
                  (json_int_t)c->site_count, "sites_done", (json_int_t)c->sites_done, "spins",
                  (json_int_t)c->spins, "values", (json_int_t)c->value_count, "inputs", c->inputs);
    TRY(json_keep(owner, facts));
    char *text = json_dumps(facts, JSON_COMPACT);
    if (!text)
        return FAIL(VECMR_NO_MEMORY, "out of memory for the checkpoint's header.");
    TRY(pool_defer(owner, free, text));
    return pool_printf(owner, header, "%s\n", text);
}

vecmr_status checkpoint_write(const char *path, const char *partial, const checkpoint *c)
{
    SCOPED_POOL(scratch);
    const char *header = NULL;
    char digest[DIGEST_BYTES + 1];
    TRY(make_header(&scratch, c, &header));
    digest_of(header, c, digest);
    byte_span parts[] = {{FIRST_LINE, strlen(FIRST_LINE)},
                         {header, strlen(header)},
                         {c->values ? c->values : "", c->value_count * VALUE_BYTES},
                         {digest, DIGEST_BYTES}};
    vecmr_status status = file_write(partial, COUNT_OF(parts), parts);
    if (status == VECMR_OK)
        status = file_flush(partial);
    if (status == VECMR_OK && rename(partial, path) != 0)
        status = file_write_failure(path);
    if (status != VECMR_OK)
        (void)unlink(partial);
    return status;
}

static vecmr_status damaged(const char *path)
{
    return BAD_INPUT("%s is damaged, or is no checkpoint.", path);
}

static void close_file(void *file)
{
    (void)fclose(file);
}

static vecmr_status read_header(pool *scratch, const char *path, FILE *file, const char **header)
{
    char first[sizeof FIRST_LINE] = "";
    if (!fgets(first, sizeof first, file) || strncmp(first, KIND, strlen(KIND)) != 0)
        return damaged(path);
    if (strcmp(first, FIRST_LINE) != 0)
        return BAD_INPUT("%s has a format that vecmr %s does not know. Resume with the vecmr that "
                         "wrote it.",
                         path, VECMR_VERSION_TEXT);
    char *line = NULL;
    ssize_t length = getline(&line, &(size_t){0}, file);
    TRY(pool_defer(scratch, free, line));
    *header = line;
    return length > 0 ? VECMR_OK : damaged(path);
}

static vecmr_status parse_header(pool *owner, const char *path, const char *header, off_t size,
                                 checkpoint *out)
{
    json_t *facts = json_loads(header, 0, NULL);
    json_int_t sites;
    json_int_t done;
    json_int_t spins;
    json_int_t values;
    if (!facts)
        return damaged(path);
    TRY(json_keep(owner, facts));
    if (json_unpack(facts, "{sIsIsIsIso}", "sites", &sites, "sites_done", &done, "spins", &spins,
                    "values", &values, "inputs", &out->inputs) != 0)
        return damaged(path);
    if (spins < 0 || spins > done || done > sites || values < 0 || values > size / VALUE_BYTES ||
        (values == 0 && done > 0))
        return damaged(path);
    *out =
        (checkpoint){out->inputs, (size_t)sites, (size_t)done, (size_t)spins, (size_t)values, NULL};
    return VECMR_OK;
}

vecmr_status checkpoint_read(pool *owner, const char *path, checkpoint *out)
{
    SCOPED_POOL(scratch);
    struct stat info;
    if (stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return damaged(path);
    FILE *file = fopen(path, "rbe");
    if (!file)
        return FAIL(VECMR_FAILURE, "cannot read %s: %s.", path, strerror(errno));
    TRY(pool_defer(&scratch, close_file, file));
    const char *header = NULL;
    TRY(read_header(&scratch, path, file, &header));
    TRY(parse_header(owner, path, header, info.st_size, out));
    out->values = pool_allocate(owner, out->value_count, VALUE_BYTES);
    if (!out->values)
        return VECMR_NO_MEMORY;
    char stored[DIGEST_BYTES + 1];
    char digest[DIGEST_BYTES + 1];
    if (fread(out->values, VALUE_BYTES, out->value_count, file) != out->value_count ||
        fread(stored, 1, sizeof stored, file) != DIGEST_BYTES)
        return damaged(path);
    digest_of(header, out, digest);
    return memcmp(stored, digest, DIGEST_BYTES) == 0 ? VECMR_OK : damaged(path);
}
