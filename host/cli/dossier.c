/* Replaces the files of an earlier study, and nothing else. */
#include "cli/dossier.h"

#include <string.h>
#include <sys/stat.h>

#include "cli/console.h"
#include "io/results/folder.h"

struct dossier {
    pool *owner;
    const options *options;
    const setting *config;
    const char *index_name;
    result_folder *folder;
    size_t name_count, name_capacity;
    const char **names;
};

static bool is_input(const dossier *d, const char *name)
{
    const char *const *paths = NULL;
    for (size_t i = settings_inputs(d->config, &paths); i-- > 0;)
        if (folder_file_is(d->folder, name, paths[i]))
            return true;
    return folder_file_is(d->folder, name, d->options->operands.items[0]);
}

static vecmr_status claim(const dossier *d, const char *name)
{
    if (is_input(d, name))
        return BAD_INPUT("%s in %s is an input, and a result would replace it. Choose another "
                         "folder with -o.",
                         name, options_folder(d->options));
    return folder_claim(d->folder, name, d->options->force);
}

static bool is_picture_or_map(const char *name)
{
    const char *ending = name ? strrchr(name, '.') : NULL;
    return ending && !strchr(name, '/') && words_find(".png .nii", ending) >= 0;
}

static vecmr_status claim_earlier(const dossier *d)
{
    const char *path;
    struct stat info;
    TRY(claim(d, d->index_name));
    TRY(folder_path(d->folder, d->index_name, &path));
    if (stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return VECMR_OK;
    json_t *earlier = json_load_file(path, 0, NULL);
    const json_t *files = json_object_get(earlier, "files");
    vecmr_status status = VECMR_OK;
    for (size_t i = 0; i < json_array_size(files) && status == VECMR_OK; i++) {
        const char *name = json_string_value(json_array_get(files, i));
        if (is_picture_or_map(name) && !is_input(d, name))
            status = claim(d, name);
    }
    json_decref(earlier);
    return status;
}

vecmr_status dossier_open(pool *owner, const options *o, const setting *config,
                          const char *index_name, size_t bytes, dossier **out)
{
    dossier *d;
    TRY(POOL_NEW(owner, d, 1));
    *d = (dossier){.owner = owner, .options = o, .config = config, .index_name = index_name};
    TRY(folder_open(owner, options_folder(o), bytes, &d->folder));
    *out = d;
    return claim_earlier(d);
}

vecmr_status dossier_stage(dossier *d, const char *name, const char *ending, const char **path)
{
    TRY(pool_printf(d->owner, &name, "%s%s", name, ending));
    TRY(claim(d, name));
    TRY(POOL_RESERVE(d->owner, d->names, d->name_capacity, d->name_count + 1));
    d->names[d->name_count++] = name;
    return folder_stage(d->folder, name, path);
}

static json_t *messages_of(log_level level)
{
    text_list texts;
    texts.count = console_messages(level, &texts.items);
    return strings_of(texts);
}

vecmr_status dossier_finish(dossier *d, json_t *findings, double started)
{
    const char *path = NULL;
    const char *config = NULL;
    vecmr_status status = dossier_stage(d, d->index_name, "", &path);
    if (status == VECMR_OK)
        status = settings_to_json(d->owner, d->config, &config);
    if (status != VECMR_OK) {
        json_decref(findings);
        return status;
    }
    findings = with(findings, "warnings", messages_of(LOG_WARNING));
    findings = with(findings, "notes", messages_of(LOG_NOTE));
    findings = with(findings, "files", strings_of((text_list){d->name_count, d->names}));
    findings = with(findings, "version", string_of(VECMR_VERSION_TEXT));
    findings = with(findings, "config_file", string_of(d->options->operands.items[0]));
    TRY(json_store(path, with(findings, "config", config_of(config))));
    TRY(folder_commit(d->folder));
    const char *names = d->index_name;
    size_t maps = 0;
    for (size_t i = 0; i + 1 < d->name_count; i++)
        if (strcmp(strrchr(d->names[i], '.'), ".nii") == 0)
            maps++;
        else
            TRY(pool_printf(d->owner, &names, "%s, %s", names, d->names[i]));
    if (maps > 0)
        TRY(pool_printf(d->owner, &names, "%s and %zu NIfTI maps", names, maps));
    console_say("Done in %.2f s. In %s: %s", clock_seconds() - started, options_folder(d->options),
                names);
    return VECMR_OK;
}
