/* A module lies near the library or near the program. */
#include "engine/modules.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/inline.h"

/* Tries `place`, relative to the folder that holds `file`. */
static bool module_near(const char *file, const char *place, const char *name, char path[PATH_MAX])
{
    char folder[PATH_MAX];
    if (!file || !strchr(file, '/') || !realpath(file, folder))
        return false;
    *strrchr(folder, '/') = '\0';
    int length = snprintf(path, PATH_MAX, "%s/%s%s", folder, place, name);
    return length < PATH_MAX && access(path, F_OK) == 0;
}

bool module_find(const char *name, char path[PATH_MAX])
{
    static const char *const places[] = {"", "vecmr/", "../vecmr/", "../lib/vecmr/"};
    Dl_info library = {0};
    (void)dladdr(places, &library);
    for (size_t i = 0; i < COUNT_OF(places); i++)
        if (module_near(library.dli_fname, places[i], name, path) ||
            module_near("/proc/self/exe", places[i], name, path))
            return true;
    return false;
}
