/* Finds the modules that are loaded only when they are needed. */
#ifndef VECMR_ENGINE_MODULES_H
#define VECMR_ENGINE_MODULES_H

#include <limits.h>
#include <stdbool.h>

/* Looks for the file `name` where the build and the installation put it. */
bool module_find(const char *name, char path[PATH_MAX]);

#endif
