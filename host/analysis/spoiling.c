/* Holds the pathways of a sequence against the lattice of a phantom's isochromats. */
#include "analysis/spoiling.h"

#include <string.h>

#include "analysis/pathways.h"
#include "core/limits.h"
#include "core/log.h"

/* Weaker pathways, against the signal, do not count. */
#define HARMLESS 0.01
/* The k-space of an image reaches half a cycle across its voxel, and an echo has some width. */
#define WINDOW_CYCLES 0.75
/* The count that is advised also holds where the real gradients are off by this part. */
#define GRADIENT_ERROR 0.1

typedef struct echo_search {
    pathway_list pathways;
    double window[3]; /* in cycles across the phantom's cell */
} echo_search;

/* Whether the pathway is near a whole multiple of the count on each axis, but not near 0 on all. */
static bool rephases(const echo_search *search, dvec cycles, const size_t counts[3], double error)
{
    bool wraps = false;
    for (int axis = 0; axis < 3; axis++) {
        double turns = fabs(dvec_at(cycles, axis));
        double multiple = round(turns / (double)counts[axis]) * (double)counts[axis];
        if (fabs(turns - multiple) > search->window[axis] + error * turns)
            return false;
        wraps |= multiple > 0;
    }
    return wraps;
}

static double strongest_false_echo(const echo_search *search, const size_t counts[3], double error)
{
    double strongest = 0;
    for (size_t i = 0; i < search->pathways.count; i++) {
        const pathway *p = &search->pathways.items[i];
        if (rephases(search, p->cycles, counts, error))
            strongest = fmax(strongest, cabs(p->amplitude));
    }
    return strongest;
}

static size_t product_of(const size_t counts[3])
{
    return size_product(size_product(counts[0], counts[1]), counts[2]);
}

/* Raises the counts of each set of axes together, and keeps the smallest product that does. */
static void find_enough(const echo_search *search, const size_t present[3], size_t best[3])
{
    size_t least = LIMIT_ISOCHROMATS + 1;
    for (unsigned axes = 1; axes < 8; axes++) {
        for (size_t count = 2;; count += 1 + count / 16) {
            size_t counts[3];
            for (unsigned axis = 0; axis < 3; axis++)
                counts[axis] = size_max(present[axis], axes >> axis & 1 ? count : 1);
            if (product_of(counts) >= least)
                break;
            if (strongest_false_echo(search, counts, GRADIENT_ERROR) == 0) {
                least = product_of(counts);
                memcpy(best, counts, sizeof counts);
            }
        }
    }
}

static void drop_harmless(pathway_list *list)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (cabs(list->items[i].amplitude) >= HARMLESS)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

vecmr_status spoiling_assess(const experiment *e, spoiling_report *out)
{
    *out = (spoiling_report){.enough = {1, 1, 1}};
    const phantom *p = e->phantom;
    if (!p || !p->fills_space)
        return VECMR_OK;
    memcpy(out->enough, p->isochromats, sizeof out->enough);
    pathway_setting setting = {.gamma = e->scanner.gamma, .cell = p->cell};
    if (e->simulation.relaxation) {
        /* The tissue that keeps its echoes longest. Its T1 is no shorter than its T2. */
        setting.r2 = p->r2_least;
        setting.r1 = fmin(p->r1_most, p->r2_least);
    }
    SCOPED_POOL(scratch);
    echo_search search;
    TRY(pathways_at_readouts(&scratch, &e->sequence, &setting, &search.pathways));
    drop_harmless(&search.pathways);
    dvec voxel = e->has_image ? grid_spacing(&e->image) : p->cell;
    for (int axis = 0; axis < 3; axis++)
        search.window[axis] =
            WINDOW_CYCLES * fmin(dvec_at(p->cell, axis) / dvec_at(voxel, axis), 1);
    out->false_echo = strongest_false_echo(&search, p->isochromats, 0);
    if (out->false_echo > 0)
        find_enough(&search, p->isochromats, out->enough);
    return VECMR_OK;
}

vecmr_status spoiling_warn(const experiment *e)
{
    spoiling_report report;
    TRY(spoiling_assess(e, &report));
    if (report.false_echo == 0)
        return VECMR_OK;
    const size_t *present = e->phantom->isochromats;
    const size_t *enough = report.enough;
    SCOPED_POOL(scratch);
    const char *cure = "No count within the limit would do; weaken the spoilers.";
    if (product_of(enough) > product_of(present))
        TRY(pool_printf(&scratch, &cure, "Set phantom.isochromats = [%zu, %zu, %zu].", enough[0],
                        enough[1], enough[2]));
    WARN("%s: %zu x %zu x %zu isochromats a voxel are too few for this sequence's spoilers: what "
         "should be dephased comes back as false echoes, of up to %.0f %% of the signal. %s",
         e->sequence.place, present[0], present[1], present[2], 100 * fmin(report.false_echo, 1),
         cure);
    return VECMR_OK;
}
