/* The result files of a job: which there are, which earlier ones they replace, and their writing.
 */
#ifndef VECMR_CLI_OUTPUT_H
#define VECMR_CLI_OUTPUT_H

#include "cli/job.h"

typedef struct output output;

/* Comes before the long work, and fails if the results could not be stored. */
vecmr_status output_open(job *j, output **out);

/* Whether a resumed job finds that it has been finished already. */
bool output_is_complete(const output *o);

/* About the size of those results. */
size_t output_bytes(const job *j);

/* Gets the simulated raw data to a `path` where it outlives a failure of what follows, without
 * touching earlier results. */
vecmr_status output_secure_signal(output *o, const char **path);

/* Writes all that the job has made, puts it in place, and says so. */
vecmr_status output_finish(output *o);

#endif
