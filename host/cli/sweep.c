/* vecmr sweep: the image's error as one key of the config goes through a list of values. */
#include <stdio.h>
#include <string.h>

#include "cli/command.h"
#include "cli/dossier.h"
#include "cli/job.h"
#include "io/config/study.h"
#include "report/sweep_report.h"

/* What is set under this key leaves the signal as it is. */
#define BELIEF "reconstruction."

enum { ROOM_FOR_RESULTS = 4 << 20 };

typedef struct sweeper {
    pool *owner;
    const options *options;
    runtime where;
    float complex *true_signal; /* of the config as it stands, once it has been simulated */
    size_t simulations;
} sweeper;

/* A job like that of `run`, with one more override. */
static vecmr_status open_point(pool *owner, const options *given, const sweep_plan *course,
                               size_t index, job **out)
{
    options *o;
    size_t count = given->overrides.count;
    TRY(POOL_NEW(owner, o, 1));
    *o = *given;
    o->overrides.count = count + 1;
    TRY(POOL_NEW(owner, o->overrides.items, count + 1));
    memcpy((void *)o->overrides.items, (const void *)given->overrides.items,
           count * sizeof *o->overrides.items);
    TRY(pool_printf(owner, &o->overrides.items[count], "%s=%s", course->key,
                    course->values[index]));
    return job_open(owner, o, sweep_command.name, JOB_SIMULATES | JOB_RECONSTRUCTS, out);
}

static vecmr_status blame_point(vecmr_status status, const sweep_plan *course, size_t index)
{
    return error_context(status, "in the sweep, at %s", course->values[index]);
}

/* So that a mistake in the last value does not wait for all the others. */
static vecmr_status check_points(const options *o, const sweep_plan *course)
{
    for (size_t i = 0; i < course->count; i++) {
        SCOPED_POOL(scratch);
        job *j;
        TRY(blame_point(open_point(&scratch, o, course, i, &j), course, i));
    }
    return VECMR_OK;
}

static vecmr_status find_signal(sweeper *s, const sweep_plan *course, job *j)
{
    bool is_shared = strncmp(course->key, BELIEF, strlen(BELIEF)) == 0;
    j->signal = is_shared ? s->true_signal : NULL;
    if (j->signal)
        return VECMR_OK;
    TRY(POOL_NEW(is_shared ? s->owner : j->owner, j->signal, job_signal_count(j)));
    s->true_signal = is_shared ? j->signal : s->true_signal;
    s->simulations++;
    return simulate(&s->where, &j->experiment, j->signal, &j->outcome.simulation);
}

static vecmr_status run_point(sweeper *s, const sweep_result *result, size_t index)
{
    SCOPED_POOL(scratch);
    const sweep_plan *course = result->plan;
    job *j;
    TRY(open_point(&scratch, s->options, course, index, &j));
    j->where = s->where;
    TRY(find_signal(s, course, j));
    TRY(job_reconstruct(j));
    TRY(sweep_record(s->owner, result, index, &j->outcome));
    if (!s->options->quiet) {
        printf("%s = %s: error %.3g\n", course->key, course->values[index],
               result->points[index].image.plain);
        (void)fflush(stdout); /* main looks for an error */
    }
    return VECMR_OK;
}

static vecmr_status run_sweep(sweeper *s, const sweep_plan *course, sweep_result *out)
{
    out->plan = course;
    TRY(POOL_NEW(s->owner, out->points, course->count));
    for (size_t i = 0; i < course->count; i++)
        TRY(blame_point(run_point(s, out, i), course, i));
    return VECMR_OK;
}

static vecmr_status execute(pool *owner, const options *o)
{
    job *base;
    size_t count;
    sweep_plan *plans;
    sweep_result *sweeps;
    dossier *results;
    const char *picture;
    sweeper s = {.owner = owner, .options = o};
    TRY(job_open(owner, o, sweep_command.name, JOB_SIMULATES | JOB_RECONSTRUCTS, &base));
    TRY(read_sweeps(owner, base->config, &count, &plans));
    for (size_t i = 0; i < count; i++)
        TRY(check_points(o, &plans[i]));
    TRY(dossier_open(owner, o, base->config, "sweep.json", ROOM_FOR_RESULTS, &results));
    TRY(dossier_stage(results, "sweep", ".png", &picture));
    TRY(runtime_open(owner, &o->runtime, &s.where));
    TRY(POOL_NEW(owner, sweeps, count));
    for (size_t i = 0; i < count; i++)
        TRY(run_sweep(&s, &plans[i], &sweeps[i]));
    TRY(sweeps_draw(picture, basename(base->config_path), count, sweeps));
    json_t *findings = with(json_object(), "sweeps", sweeps_of(count, sweeps));
    return dossier_finish(results, with(findings, "simulations", count_of(s.simulations)),
                          base->started);
}

const command sweep_command = {
    .name = "sweep",
    .usage = "CONFIG [-o DIR]",
    .summary = "plot the image's error against a setting",
    .details =
        "Runs CONFIG once for each of sweep.values, which sweep.key takes in turn, and writes\n"
        "the errors to sweep.json and sweep.png. A key under reconstruction needs only one\n"
        "simulation; one under reconstruction.scanner shows how well a field must be known.\n",
    .options = "output force set " RUNTIME_OPTIONS,
    .least_operands = 1,
    .most_operands = 1,
    .run = execute,
};
