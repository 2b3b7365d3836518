/* The results of a study: pictures and maps, and one JSON file that lists them. They share a
 * folder with the results of other commands, and leave those alone. */
#ifndef VECMR_CLI_DOSSIER_H
#define VECMR_CLI_DOSSIER_H

#include "cli/options.h"
#include "io/config/config.h"
#include "report/json.h"

typedef struct dossier dossier;

/* Comes before the long work. `index_name` is that of the JSON file, and `config` has been read. */
vecmr_status dossier_open(pool *owner, const options *o, const setting *config,
                          const char *index_name, size_t bytes, dossier **out);

/* Where to write the file that will be called `name` + `ending`. */
vecmr_status dossier_stage(dossier *d, const char *name, const char *ending, const char **path);

/* Takes over `findings`, adds the messages, the files and the config, and puts all in place. */
vecmr_status dossier_finish(dossier *d, json_t *findings, double started);

#endif
