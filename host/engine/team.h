/* The ranks of an MPI job. A NULL team is a process on its own, for which all calls do nothing.
 *
 * Every exchange starts with a meeting, at which the ranks tell each other how they are. A rank
 * that fails just returns up to team_finish, which takes the place of whichever meeting the others
 * come to next. They fail there with its message, so nobody waits for a rank that has given up. */
#ifndef VECMR_ENGINE_TEAM_H
#define VECMR_ENGINE_TEAM_H

#include <stdbool.h>

#include "core/error.h"
#include "engine/mpi_module.h"

typedef struct team {
    const mpi_module *mpi;
    rank_place place;
    int cpu_sharers;      /* the most ranks that may run on one of this rank's CPUs */
    vecmr_status failure; /* that all ranks know of */
} team;

/* Joins the other ranks if a launcher has started several. `*out` is NULL if not. */
vecmr_status team_join(team **out);

/* Whether this is the rank that prints and writes. */
bool team_leads(const team *t);

/* Makes `*number` the largest that any rank has. */
vecmr_status team_largest(team *t, uint64_t *number);

/* Whether all ranks have the same `text`. */
vecmr_status team_compare(team *t, const char *text, bool *same);

/* Rank 0 gets the sums of `count` floats or doubles, as `size` says. */
vecmr_status team_sum(team *t, size_t count, size_t size, void *values);

/* All get rank 0's bytes. */
vecmr_status team_broadcast(team *t, size_t size, void *bytes);

/* The last meeting. Returns the first failure of any rank, with its message. */
vecmr_status team_finish(team *t, vecmr_status own);

void team_leave(team *t);

#endif
