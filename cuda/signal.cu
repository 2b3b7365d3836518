/* Where a stage's sums go once a batch is through it. An item is [sample of the stage][coil]. */
#include "batch.cuh"

/* The last stage of the sum over spins, and the matrix method's only use of double precision. */
KERNEL fold_sums(slice items, compensated sums, double2 *totals)
{
    size_t item = item_of(items);
    if (item >= items.end)
        return;
    totals[item].x += (double)sums.high[item].x + (double)sums.low[item].x;
    totals[item].y += (double)sums.high[item].y + (double)sums.low[item].y;
    clear_compensated(sums, item);
}

KERNEL mix_sums(slice items, compensated sums, const cfloat *mixer, uint32_t coils, float2 *signal)
{
    size_t item = item_of(items);
    if (item < items.end)
        signal[item] =
            pair_of(times(take_compensated(sums, item), phasor_from(mixer[item / coils])));
}

vecmr_status fold_stage(const plan *p, const stage &part)
{
    size_t coils = p->code.tables.layout.rx_count;
    return launch(p->card, fold_sums, part.samples.count * coils, STREAMING_WORK, p->present.sums,
                  p->sum + part.samples.first * coils);
}

vecmr_status mix_stage(const plan *p, const stage &part, float2 *signal)
{
    uint32_t coils = p->code.tables.layout.rx_count;
    return launch(p->card, mix_sums, (size_t)part.samples.count * coils, STREAMING_WORK,
                  p->present.sums, p->code.mixer + part.samples.first, coils,
                  signal + (size_t)part.samples.first * coils);
}
