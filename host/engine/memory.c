/* Asks /proc, /sys/fs/cgroup and Slurm's environment. */
#include "engine/memory.h"

#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "core/inline.h"
#include "core/pool.h"

/* The number after `key` on the first line that starts with it, or 0. */
static size_t number_in_file(const char *path, const char *key)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    size_t number = 0;
    char line[256];
    while (number == 0 && fgets(line, sizeof line, file))
        if (strncmp(line, key, strlen(key)) == 0)
            number = strtoull(line + strlen(key), NULL, 10);
    (void)fclose(file);
    return number;
}

static size_t lower_limit(size_t limit, size_t other_or_0)
{
    return other_or_0 ? size_min(limit, other_or_0) : limit;
}

/* Cuts `group` short on the way up. A container may see its own group as the root. */
static size_t limit_from(const char *root, const char *controller, char *group, const char *name)
{
    size_t limit = SIZE_MAX;
    for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
        char path[PATH_MAX];
        *end = '\0';
        if (snprintf(path, sizeof path, "%s%s%s/%s", root, controller, group, name) < PATH_MAX)
            limit = lower_limit(limit, number_in_file(path, ""));
    }
    return limit;
}

size_t memory_of_cgroups(const char *membership, const char *root)
{
    static const char version_1[] = ":memory:";
    static const char version_2[] = "0::";
    FILE *file = fopen(membership, "re");
    if (!file)
        return SIZE_MAX;
    size_t limit = SIZE_MAX;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        char *old = strstr(line, version_1);
        if (old)
            limit = size_min(limit, limit_from(root, "/memory", old + strlen(version_1),
                                               "memory.limit_in_bytes"));
        else if (strncmp(line, version_2, strlen(version_2)) == 0)
            limit = size_min(limit, limit_from(root, "", line + strlen(version_2), "memory.max"));
    }
    (void)fclose(file);
    return limit;
}

static size_t number_in_environment(const char *name)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : 0;
}

/* Not every cluster backs Slurm's limit with a cgroup. */
static size_t slurm_limit(void)
{
    size_t megabytes = number_in_environment("SLURM_MEM_PER_NODE");
    if (megabytes == 0)
        megabytes = size_product(number_in_environment("SLURM_MEM_PER_CPU"),
                                 number_in_environment("SLURM_CPUS_ON_NODE"));
    return size_product(megabytes, 1 << 20);
}

size_t memory_limit(void)
{
    size_t limit = memory_of_cgroups("/proc/self/cgroup", "/sys/fs/cgroup");
    long pages = sysconf(_SC_PHYS_PAGES);
    long page = sysconf(_SC_PAGESIZE);
    if (pages > 0 && page > 0)
        limit = size_min(limit, size_product((size_t)pages, (size_t)page));
    return lower_limit(limit, slurm_limit());
}

size_t memory_resident(void)
{
#ifdef __GLIBC__
    (void)malloc_trim(0); /* what has been freed is not to count */
#endif
    return number_in_file("/proc/self/status", "VmRSS:") << 10;
}

size_t memory_peak(void)
{
    return number_in_file("/proc/self/status", "VmHWM:") << 10;
}
