/* The host's memory: how much this process may take, and how much it has taken. All in bytes. */
#ifndef VECMR_ENGINE_MEMORY_H
#define VECMR_ENGINE_MEMORY_H

#include <stddef.h>

/* The machine's memory, or less if a cgroup or Slurm says so. */
size_t memory_limit(void);

/* The least limit of the cgroups that the file `membership` lists, as /proc/self/cgroup does, and
 * of those above them. They are mounted under `root`. SIZE_MAX if there is none. */
size_t memory_of_cgroups(const char *membership, const char *root);

/* Resident now, and at most so far. 0 where the system does not tell. */
size_t memory_resident(void);
size_t memory_peak(void);

#endif
