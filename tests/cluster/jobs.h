/* Jobs in the scratch folder that are started on several ranks, stopped, and compared. */
#ifndef VECMR_TESTS_CLUSTER_JOBS_H
#define VECMR_TESTS_CLUSTER_JOBS_H

#include "cli/program.h"

/* Writes scan.cfg: a sphere with noise, in a field that b0.cfg holds, in many small batches. */
void write_cluster_scan(void);

/* Makes that scan last a few tenths of a second, or for a minute. */
#define LONGER " --set 'phantom.isochromats=[40,40]'"
#define ENDLESS " --set 'phantom.isochromats=[1000,1000]'"

/* A command that starts vecmr, with one thread a rank. Skips the test if that needs MPI. */
const char *vecmr_on(int ranks);

/* Runs it, asserts its exit status, and returns its standard error. */
const char *ranks_exit(int ranks, int status, const char *arguments);

/* Starts it with the folder `results`, waits until the checkpoint there holds some spins more
 * than before, or the job ends, and runs `then`, in which $job is the process. */
command_result interrupt(int ranks, const char *arguments, const char *then);

/* The relative difference of two files that --export cfl has written. */
double difference_of(const char *actual, const char *expected);

#endif
