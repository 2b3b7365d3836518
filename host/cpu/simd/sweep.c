/* Samples taken one by one, a spin in each lane: see physics/sweep.h. */
#include "cpu/simd/simd.h"

#include "physics/sweep.h"

/* The samples of one sweep, for one vector of spins and one coil. */
typedef struct sampling {
    const moments *at;
    const phasor *phasors;
    uint32_t count, first_sample, coil;
    pickup pick;
} sampling;

VECMR_INLINE phasor sample_of(const sampling *s, uint32_t n, uint32_t channels)
{
    return times(sweep_weight(&s->pick, &s->at[n], channels), s->phasors[n]);
}

static phasor *coil_sums(const tile_run *run, uint32_t coil)
{
    return (phasor *)(void *)run->space->sweep_sums + (size_t)coil * SWEEP_SAMPLES;
}

/* Row by row, as a row's values for the tile lie together and far from the next row's. */
VECMR_INLINE void store_rows(const tile_run *run, const tables *t, const segment *s,
                             const expansion *x, const vec3 *m, uint32_t channels)
{
    const sweep *w = &t->sweeps[s->index];
    const moments *at = &t->courses[w->first_moments];
    range wanted = run->job->samples;
    size_t row_length = run->plan->tile_count * TILE_SPINS;
    for (uint32_t coil = 0; coil < t->layout.rx_count; coil++) {
        pickup picks[VECTORS];
        for (int v = 0; v < VECTORS; v++)
            picks[v] = pickup_of(t, run->spins + v * LANES, &x[v], channels, coil,
                                 times(transverse(m[v], &x[v].axes), run->weight[v]));
        for (uint32_t n = 0; n < w->sample_count; n++) {
            uint32_t sample = s->first_sample + n;
            if (!ranges_overlap((range){sample, 1}, wanted))
                continue;
            phasor mixer = phasor_broadcast(run->plan->program->mixer[sample]);
            size_t row = (size_t)(sample - wanted.first) * t->layout.rx_count + coil;
            cfloat *out = run->job->results + row * row_length + run->index * TILE_SPINS;
            for (int v = 0; v < VECTORS; v++) {
                real decay = decay_over(t, run->spins + v * LANES, at[n].time);
                phasor value = times(times(sweep_weight(&picks[v], &at[n], channels), mixer),
                                     sweep_phasor(&x[v], &at[n], channels, decay));
                real pair[2];
                zip(value.re, value.im, &pair[0], &pair[1]);
                memcpy(out + v * LANES, pair, sizeof pair);
            }
        }
    }
}

VECMR_INLINE void use_samples(tile_run *run, const sampling *s, int v, uint32_t channels)
{
    phasor *sums = coil_sums(run, s->coil);
    phasor result = phasor_of(real_of(0), real_of(0));
    switch (run->job->kind) {
    case PASS_FORWARD:
        for (uint32_t n = 0; n < s->count; n++)
            sums[n] =
                add_product(sums[n], sweep_weight(&s->pick, &s->at[n], channels), s->phasors[n]);
        return;
    case PASS_ADJOINT:
        for (uint32_t n = 0; n < s->count; n++) {
            cfloat signal =
                unmixed(run->plan->program, run->job->signal, s->first_sample + n, s->coil);
            result =
                add_product(result, conjugate(sample_of(s, n, channels)), phasor_broadcast(signal));
        }
        break;
    default:
        for (uint32_t n = 0; n < s->count; n++)
            result.re += phasor_power(sample_of(s, n, channels));
    }
    run->result[v] = phasor_add(run->result[v], result);
}

VECMR_INLINE void take_samples(tile_run *run, const tables *t, const segment *s, const expansion *x,
                               int v, vec3 m, uint32_t channels)
{
    const float *spin = run->spins + v * LANES;
    const sweep *w = &t->sweeps[s->index];
    phasor phasors[SWEEP_SAMPLES];
    sampling samples = {.at = &t->courses[w->first_moments],
                        .phasors = phasors,
                        .count = w->sample_count,
                        .first_sample = s->first_sample};
    real decay = decay_over(t, spin, samples.at[0].time);
    real step = decay_over(t, spin, w->dwell);
    real turns[SWEEP_SAMPLES];
    const expansion held = *x;
    for (uint32_t n = 0; n < samples.count; n++)
        turns[n] = sample_turns(&held, &samples.at[n], channels);
    for (uint32_t n = 0; n < samples.count; n++) {
        phasors[n] = clockwise(turns[n], decay);
        decay *= step;
    }
    phasor amplitude = times(transverse(m, &x->axes), run->weight[v]);
    for (samples.coil = 0; samples.coil < t->layout.rx_count; samples.coil++) {
        samples.pick = pickup_of(t, spin, x, channels, samples.coil, amplitude);
        use_samples(run, &samples, v, channels);
    }
}

/* Short loops over the tile, in which the processor overlaps the vectors' long chains. */
VECMR_INLINE void sweep_tile(tile_run *run, const segment *next, const lapse *lapses,
                             const vec3 *in, vec3 *out, uint32_t channels)
{
    const tables t = run->plan->program->tables;
    const segment s = *next;
    range samples = {s.first_sample, t.sweeps[s.index].sample_count};
    bool makes_rows = run->job->kind == PASS_ROWS;
    expansion x[VECTORS];
    for (int v = 0; v < VECTORS; v++)
        x[v] = expansion_of(&t, run->spins + v * LANES, &t.sweeps[s.index], channels);
    for (int v = 0; v < VECTORS; v++)
        out[v] = sweep_enter(&t, run->spins + v * LANES, &s, &x[v], channels, in[v]);
    if (makes_rows && ranges_overlap(samples, run->job->samples))
        store_rows(run, &t, &s, x, out, channels);
    for (int v = 0; !makes_rows && samples.count && v < VECTORS; v++)
        take_samples(run, &t, &s, &x[v], v, out[v], channels);
    for (int v = 0; v < VECTORS; v++)
        out[v] = sweep_leave(&t, run->spins + v * LANES, &s, &x[v], channels, lapses[v], out[v]);
}

/* Adds up the lanes of the tile's sums, and goes on in double precision. */
static void collect(const tile_run *run, range samples)
{
    size_t coils = run->plan->program->tables.layout.rx_count;
    for (uint32_t coil = 0; coil < coils; coil++)
        for (uint32_t first = 0; first < samples.count; first += LANES / 2) {
            real *rows = (real *)(coil_sums(run, coil) + first);
            real totals = sum_each(rows);
            memset(rows, 0, LANES * sizeof *rows);
            for (uint32_t n = first; n < first + LANES / 2 && n < samples.count; n++) {
                size_t sample = samples.first + n - run->part->samples.first;
                run->space->sums[sample * coils + coil].re += totals[2 * (n - first)];
                run->space->sums[sample * coils + coil].im += totals[2 * (n - first) + 1];
            }
        }
}

void SIMD(run_sweep)(tile_run *run, const segment *s, const lapse *lapses, const vec3 *in,
                     vec3 *out)
{
    const sweep *w = &run->plan->program->tables.sweeps[s->index];
    if (w->channel_count == 0)
        sweep_tile(run, s, lapses, in, out, 0);
    else if (w->channel_count <= 2)
        sweep_tile(run, s, lapses, in, out, 2);
    else
        sweep_tile(run, s, lapses, in, out, 3);
    if (run->job->kind == PASS_FORWARD)
        collect(run, (range){s->first_sample, w->sample_count});
}
