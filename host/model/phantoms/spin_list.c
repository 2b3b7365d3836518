/* Listed spins are stored along a Morton curve, so that neighbours in the list are close. */
#include "model/phantoms/spin_list.h"

#include <stdlib.h>
#include <string.h>

enum { MORTON_BITS = 12 };

typedef struct spin_list {
    phantom base;
    spin *spins;
} spin_list;

typedef struct ranked_spin {
    uint64_t key;
    size_t index;
} ranked_spin;

static size_t copy_spins(const phantom *self, size_t first, size_t count, spin *out)
{
    memcpy(out, ((const spin_list *)self)->spins + first, count * sizeof *out);
    return count;
}

static uint64_t morton_key(dvec position, box extent)
{
    dvec span = dvec_sub(extent.high, extent.low);
    double longest = fmax(span.x, fmax(span.y, span.z));
    uint64_t key = 0;
    for (int axis = 0; axis < 3; axis++) {
        double fraction = dvec_at(dvec_sub(position, extent.low), axis) / longest;
        uint64_t step = fraction > 0 ? (uint64_t)(fraction * ((1 << MORTON_BITS) - 1)) : 0;
        for (int bit = 0; bit < MORTON_BITS; bit++)
            key |= (step >> bit & 1) << (3 * bit + axis);
    }
    return key;
}

static int by_rank(const void *left, const void *right)
{
    const ranked_spin *a = left;
    const ranked_spin *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

vecmr_status spin_list_create(pool *owner, size_t count, const dvec *positions,
                              const tissue *tissues, phantom **out)
{
    SCOPED_POOL(scratch);
    ranked_spin *order;
    TRY(POOL_NEW(&scratch, order, count));
    tissue_range range = {0};
    box extent = box_empty();
    for (size_t i = 0; i < count; i++)
        if (tissues[i].density > 0) {
            order[range.count].index = i;
            tissue_range_include(&range, &tissues[i]);
            extent = box_including(extent, positions[i]);
        }
    if (range.count == 0)
        return BAD_INPUT("no spin has a density above 0. List at least one.");
    for (size_t i = 0; i < range.count; i++)
        order[i].key = morton_key(positions[order[i].index], extent);
    qsort(order, range.count, sizeof *order, by_rank);

    spin_list *list;
    TRY(POOL_NEW(owner, list, 1));
    TRY(POOL_NEW(owner, list->spins, range.count));
    for (size_t i = 0; i < range.count; i++) {
        const tissue *t = &tissues[order[i].index];
        list->spins[i] =
            (spin){positions[order[i].index], t->density, t->r1, t->r2, t->off_resonance};
    }
    list->base = (phantom){
        .spins = copy_spins, .site_count = range.count, .extent = extent, .isochromats = {1, 1, 1}};
    phantom_take_range(&list->base, &range);
    *out = &list->base;
    return VECMR_OK;
}
