/* vecmr selftest: holds the chosen back end against the CPU's plainest code, and times it. */
#include <stdio.h>
#include <string.h>

#include "cli/command.h"
#include "cli/trials.h"
#include "core/log.h"
#include "cpu/cpu.h"
#include "engine/simulate.h"

enum { NAME_COLUMNS = 30, MOST_ISOCHROMATS = 64 };
static const double LONG_ENOUGH = 0.5; /* s */

static void print_name(const char *name)
{
    int columns = 0;
    for (const char *c = name; *c; c++)
        columns += (*c & 0xC0) != 0x80;
    printf("%s%*s", name, NAME_COLUMNS - columns, "");
}

static vecmr_status run_trials(const trial *list, size_t count, const runtime *where,
                               const runtime *reference, size_t *failures)
{
    for (const trial *t = list; t < list + count; t++) {
        double error = NAN;
        TRY(error_context(trial_error(t, where, reference, &error), "%s", t->name));
        bool passes = error <= t->limit;
        *failures += !passes;
        print_name(t->name);
        printf("%9.1e %9.0e  %s\n", error, t->limit, passes ? "ok" : "FAILED");
        (void)fflush(stdout);
    }
    return VECMR_OK;
}

/* Spins are added until the simulation, with its planning and its fields, takes long enough. */
static vecmr_status time_trial(const trial *t, const runtime *where)
{
    for (size_t isochromats = 1;; isochromats *= 2) {
        SCOPED_POOL(scratch);
        experiment e;
        float complex *signal;
        simulation_report report;
        TRY(trial_experiment(&scratch, t, isochromats, &e));
        TRY(POOL_NEW(&scratch, signal, e.sequence.sample_count * e.scanner.rx_count));
        double start = clock_seconds();
        TRY(simulate(where, &e, signal, &report));
        double seconds = clock_seconds() - start;
        if (seconds < LONG_ENOUGH && isochromats < MOST_ISOCHROMATS)
            continue;
        print_name(t->name);
        printf("%9zu %9.2f  %.2e\n", report.spins, seconds,
               (double)report.spins * (double)e.sequence.sample_count / seconds);
        return VECMR_OK;
    }
}

static vecmr_status run_all(const runtime *where, const runtime *reference, size_t *failures)
{
    printf("back end   %s, %s\nreference  %s, %s\n\n", where->backend_name, where->device_name,
           reference->backend_name, reference->device_name);
    print_name("check");
    printf("%9s %9s\n", "error", "limit");
    TRY(run_trials(trials, trial_count, where, reference, failures));
    if (strstr(where->device_name, "emulated")) {
        printf("\nNothing is timed: the kernels ran on the host, and no GPU was used.\n");
        return VECMR_OK;
    }
    TRY(run_trials(timed_trials, timed_trial_count, where, reference, failures));
    print_name("\nwhole simulation, 2 coils");
    printf(" %9s %9s  %s\n", "spins", "seconds", "spins × samples a second");
    for (size_t i = 0; i < timed_trial_count; i++)
        TRY(time_trial(&timed_trials[i], where));
    return VECMR_OK;
}

static vecmr_status execute(pool *owner, const options *o)
{
    runtime where;
    TRY(runtime_open(owner, &o->runtime, &where));
    runtime reference = where;
    reference.on_host = true;
    TRY(cpu_open_baseline(owner, where.threads, where.memory, &reference.backend));
    reference.backend_name = reference.backend->name;
    reference.device_name = reference.backend->device;

    /* What the library has to say about these experiments is of no use to anybody. */
    log_listener console = log_listen((log_listener){0});
    size_t failures = 0;
    vecmr_status status = run_all(&where, &reference, &failures);
    log_listen(console);
    TRY(status);
    if (failures)
        return FAIL(VECMR_FAILURE, "%zu of the checks failed. Do not trust results from %s.",
                    failures, where.device_name);
    printf("\nAll checks passed.\n");
    return VECMR_OK;
}

const command selftest_command = {
    .name = "selftest",
    .usage = "",
    .summary = "check the back end, and time it",
    .details =
        "Runs small experiments through every kernel and solver of the chosen back end, and\n"
        "through the CPU's baseline instruction set. It prints their relative differences,\n"
        "and then the speed of two simulations. Use --backend cuda to be sure of the GPU.\n",
    .options = RUNTIME_OPTIONS,
    .run = execute,
};
