/* Joins scene, program, batches and back end, for either method. */
#include "engine/simulator.h"

#include "engine/compile.h"

/* Each batch ends with an FFT for every readout, which so many spins a sample make up for. */
enum { SPINS_PER_SAMPLE = 256 };
static const size_t LARGE_BATCH_BYTES = (size_t)192 << 20;

static bool is_bloch(const simulator *s)
{
    return s->scene.settings.method == METHOD_BLOCH;
}

static size_t matrix_batch(const simulator *s)
{
    const program *code = &s->code;
    size_t longest = 0;
    for (size_t i = 0; i < code->readout_count; i++)
        longest = size_max(longest, code->tables.readouts[i].sample_count);
    size_t planes = code->tables.layout.plane_count + code->map_count * MAP_PLANES;
    size_t affordable = LARGE_BATCH_BYTES / (planes * sizeof(float));
    size_t wanted = size_min(longest * SPINS_PER_SAMPLE * (size_t)s->where->threads, affordable);
    /* A back end's own wish assumes spins of a usual size. */
    size_t busy = s->where->backend->batch_spins / size_groups(planes, 128);
    return size_max(wanted, busy);
}

/* A spin of the Bloch method takes so long that small batches serve, and keep progress smooth. */
static size_t bloch_batch(const simulator *s)
{
    size_t bytes = row_length(&s->scene.tables.layout) * sizeof(double);
    size_t affordable = size_min(LARGE_BATCH_BYTES, s->where->memory / 2) / bytes;
    return size_min(s->where->backend->batch_spins / 64, affordable);
}

static size_t choose_batch(const simulator *s)
{
    size_t spins = s->scene.settings.batch;
    if (spins == 0)
        spins = is_bloch(s) ? bloch_batch(s) : matrix_batch(s);
    spins = size_max(1, size_min(spins, s->scene.phantom->site_count));
    if (is_bloch(s))
        return spins;
    return size_min(spins, batch_tiles_within(s->where, &s->code, spins) * TILE_SPINS);
}

vecmr_status simulator_plan(pool *owner, const runtime *where, const experiment *e, simulator **out)
{
    if (!e->phantom)
        return BAD_INPUT("there is nothing to simulate. Add a `phantom` group to the config.");
    simulator *s;
    TRY(POOL_NEW(owner, s, 1));
    s->where = where;
    s->scene = (scene){.scanner = &e->scanner,
                       .sequence = &e->sequence,
                       .phantom = e->phantom,
                       .settings = e->simulation};
    TRY(scene_prepare(owner, &s->scene));
    TRY(receiver_make(owner, &s->scene, &e->receiver, &s->chain));
    TRY(is_bloch(s) ? compile_bloch_program(owner, &s->chain, &s->bloch)
                    : compile_program(owner, &s->chain, where->backend, &s->code));
    s->batch_spins = choose_batch(s);
    *out = s;
    return VECMR_OK;
}

vecmr_status simulator_start(pool *owner, simulator *s)
{
    const tile_layout *layout = &s->scene.tables.layout;
    backend *device = s->where->backend;
    if (is_bloch(s)) {
        TRY(POOL_NEW(owner, s->rows, size_product(s->batch_spins, row_length(layout))));
        TRY(POOL_NEW(owner, s->pending, s->chain.fine_count * layout->rx_count));
    } else {
        size_t tiles = size_groups(s->batch_spins, TILE_SPINS);
        TRY(device->spins->prepare(device, owner, &s->code, &tiles, &s->plan));
        s->batch_spins = size_min(s->batch_spins, tiles * TILE_SPINS);
    }
    return batcher_make(owner, &s->scene, s->batch_spins, &s->batcher);
}

vecmr_status simulator_step(simulator *s, site_range *sites)
{
    backend *device = s->where->backend;
    size_t count;
    TRY(is_bloch(s) ? batcher_fill(&s->batcher, sample_into_rows, sites, s->rows, &count)
                    : batcher_load(&s->batcher, device, s->plan, sites, &count));
    if (count == 0)
        return VECMR_OK;
    s->spins += count;
    s->batches++;
    return is_bloch(s) ? device->spins->bloch(device, &s->bloch, count, s->rows, s->pending)
                       : device->spins->accumulate(s->plan);
}

vecmr_status simulator_drain(simulator *s, cdouble *fine)
{
    if (!is_bloch(s))
        return s->where->backend->spins->drain(s->plan, fine);
    size_t coils = s->scene.tables.layout.rx_count;
    for (size_t i = 0; i < s->chain.fine_count * coils; i++) {
        cfloat mixer = s->bloch.mixer[i / coils];
        cdouble sum = s->pending[i];
        fine[i].re += mixer.re * sum.re - mixer.im * sum.im;
        fine[i].im += mixer.re * sum.im + mixer.im * sum.re;
        s->pending[i] = (cdouble){0, 0};
    }
    return VECMR_OK;
}
