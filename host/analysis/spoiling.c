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

/* A rank-1 lattice of n places is in phase after m whole cycles if m·generators is a multiple of n.
 */
static bool rephases_on_lattice(const echo_search *search, dvec cycles, const phantom *p)
{
    bool wraps = false;
    double turns = 0;
    for (int axis = 0; axis < 3; axis++) {
        double whole = round(dvec_at(cycles, axis));
        if (fabs(dvec_at(cycles, axis) - whole) > search->window[axis])
            return false;
        wraps |= whole != 0;
        turns += whole * (double)p->generators[axis] / (double)p->isochromats[axis];
    }
    return wraps && fabs(remainder(turns, 1)) < 0.5 / (double)LIMIT_ISOCHROMATS;
}

static bool has_lattice(const phantom *p)
{
    return p->generators[0] > 0 || p->generators[1] > 0 || p->generators[2] > 0;
}

static double strongest_false_echo(const echo_search *search, const phantom *p)
{
    double strongest = 0;
    for (size_t i = 0; i < search->pathways.count; i++) {
        const pathway *path = &search->pathways.items[i];
        if (has_lattice(p) ? rephases_on_lattice(search, path->cycles, p)
                           : rephases(search, path->cycles, p->isochromats, 0))
            strongest = fmax(strongest, cabs(path->amplitude));
    }
    return strongest;
}

static bool is_enough(const echo_search *search, const size_t counts[3])
{
    for (size_t i = 0; i < search->pathways.count; i++)
        if (rephases(search, search->pathways.items[i].cycles, counts, GRADIENT_ERROR))
            return false;
    return true;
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
            if (is_enough(search, counts)) {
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
    *out = (spoiling_report){0};
    const phantom *p = e->phantom;
    if (!p || !p->fills_space)
        return VECMR_OK;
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
    out->false_echo = strongest_false_echo(&search, p);
    if (out->false_echo > 0)
        find_enough(&search, has_lattice(p) ? (size_t[]){1, 1, 1} : p->isochromats, out->enough);
    return VECMR_OK;
}

vecmr_status spoiling_warn(const experiment *e)
{
    spoiling_report report;
    TRY(spoiling_assess(e, &report));
    if (report.false_echo == 0)
        return VECMR_OK;
    const size_t *enough = report.enough;
    SCOPED_POOL(scratch);
    const char *cure = "No count within the limit would do; weaken the spoilers.";
    if (enough[0] > 0)
        TRY(pool_printf(&scratch, &cure, "Set phantom.isochromats = [%zu, %zu, %zu]%s.", enough[0],
                        enough[1], enough[2],
                        has_lattice(e->phantom) ? " and placement = \"grid\"" : ""));
    WARN("%s: the phantom has too few isochromats for this sequence's spoilers, so what should be "
         "dephased comes back as false echoes, of up to %.0f %% of the signal. %s",
         e->sequence.place, 100 * fmin(report.false_echo, 1), cure);
    return VECMR_OK;
}
