/* What must hold for any experiment, tried on seeded random ones. */
#include "support/scan.h"

enum { SEEDS = 6, SPINS = 40 };

typedef struct turned_field {
    field base;
    const field *source;
    dvec turn;
} turned_field;

static void evaluate_turned(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    const turned_field *f = (const turned_field *)self;
    for (size_t i = 0; i < count; i++) {
        dvec back = dvec_rotate(at[i], dvec_scale(f->turn, -1));
        field_evaluate(f->source, 1, &back, &re[i], im ? &im[i] : NULL);
        re[i] = dvec_rotate(re[i], f->turn);
        if (im)
            im[i] = dvec_rotate(im[i], f->turn);
    }
}

static void turn_field(field **slot, dvec turn)
{
    turned_field *f;
    ASSERT_OK(POOL_NEW(test_pool(), f, 1));
    *f = (turned_field){
        {.evaluate = evaluate_turned, .is_complex = (*slot)->is_complex}, *slot, turn};
    *slot = &f->base;
}

/* Another phantom's spins, turned, with a density of gain·ρ + slope·x. */
typedef struct changed_phantom {
    phantom base;
    const phantom *source;
    dvec turn;
    double gain, slope;
} changed_phantom;

static size_t changed_spins(const phantom *self, size_t first, size_t count, spin *out)
{
    const changed_phantom *p = (const changed_phantom *)self;
    count = p->source->spins(p->source, first, count, out);
    for (spin *one = out; one < out + count; one++) {
        one->density = p->gain * one->density + p->slope * one->position.x;
        one->position = dvec_rotate(one->position, p->turn);
    }
    return count;
}

static float complex *signal_with(const experiment *e, dvec turn, double gain, double slope)
{
    changed_phantom p = {*e->phantom, e->phantom, turn, gain, slope};
    p.base.spins = changed_spins;
    experiment changed = *e;
    changed.phantom = &p.base;
    return signal_of(&changed);
}

Test(properties, turning_the_whole_experiment_changes_nothing)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        experiment *e = experiment_of("%s", random_config(seed, SPINS));
        const float complex *before = signal_of(e);
        dvec turn = dvec_of(0.7 * (double)seed, 1 - 0.4 * (double)seed, 1.1);
        scanner *s = &e->scanner;
        turn_field(&s->b0, turn);
        for (size_t c = 0; c < s->channel_count; c++)
            turn_field(&s->channels[c].source, turn);
        for (size_t c = 0; c < s->tx_count; c++)
            turn_field(&s->tx[c], turn);
        for (size_t c = 0; c < s->rx_count; c++)
            turn_field(&s->rx[c], turn);
        ASSERT_BELOW(relative_error(value_count(e), signal_with(e, turn, 1, 0), before), 1e-4);
    }
}

Test(properties, the_signal_is_linear_in_density)
{
    const dvec none = {0, 0, 0};
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        experiment *e = experiment_of("%s", random_config(seed, SPINS));
        e->simulation.readout = seed % 2 ? READOUT_SPREAD : READOUT_DIRECT;
        float complex *sum = signal_with(e, none, 1, 0);
        const float complex *sloped = signal_with(e, none, 0, 1);
        for (size_t i = 0; i < value_count(e); i++)
            sum[i] = 3 * sum[i] + 20 * sloped[i];
        ASSERT_BELOW(relative_error(value_count(e), signal_with(e, none, 3, 20), sum), 1e-5);
    }
}

/* Cuts a block without events in two. */
static void split_block(const block *whole, block halves[2])
{
    size_t channels = whole->drive.channel_count;
    ticks *times;
    double *values;
    ASSERT_OK(POOL_NEW(test_pool(), times, 4));
    ASSERT_OK(POOL_NEW(test_pool(), values, 3 * channels));
    times[1] = whole->duration / 3;
    times[3] = whole->duration - times[1];
    for (size_t c = 0; c < channels; c++) {
        values[c] = whole->drive.values[c];
        values[2 * channels + c] = whole->drive.values[channels + c];
        values[channels + c] = values[c] + (values[2 * channels + c] - values[c]) *
                                               (double)times[1] / (double)whole->duration;
    }
    for (size_t k = 0; k < 2; k++) {
        halves[k] = *whole;
        halves[k].duration = times[2 * k + 1];
        halves[k].drive.times = times + 2 * k;
        halves[k].drive.values = values + k * channels;
    }
}

static shot split_shot(const shot *whole, size_t *splits)
{
    block *blocks;
    ASSERT_OK(POOL_NEW(test_pool(), blocks, 2 * whole->block_count));
    size_t count = 0;
    for (const block *b = whole->blocks; b < whole->blocks + whole->block_count; b++) {
        blocks[count++] = *b;
        if (b->rf.shape || b->adc.samples)
            continue;
        split_block(b, &blocks[count++ - 1]);
        ++*splits;
    }
    return (shot){count, blocks};
}

Test(properties, splitting_a_block_changes_nothing)
{
    size_t splits = 0;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        experiment *e = experiment_of("%s", random_config(seed, SPINS));
        const float complex *before = signal_of(e);
        shot *shots;
        ASSERT_OK(POOL_NEW(test_pool(), shots, e->sequence.shot_count));
        for (size_t i = 0; i < e->sequence.shot_count; i++)
            shots[i] = split_shot(&e->sequence.shots[i], &splits);
        e->sequence.shots = shots;
        ASSERT_OK(sequence_finish(test_pool(), &e->sequence));
        ASSERT_BELOW(relative_error(value_count(e), signal_of(e), before), 1e-4);
    }
    cr_assert_geq(splits, SEEDS);
}

/* The same random blocks are followed by a look at M⊥, or by a spoiler, 90° and a look at M∥. */
Test(properties, the_length_of_m_is_kept_without_relaxation)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        uint64_t state = seed;
        const char *blocks = "";
        for (int k = 0; k < 40; k++) {
            double v[4];
            for (size_t i = 0; i < COUNT_OF(v); i++)
                v[i] = random_between(&state, -1, 1);
            const char *rf = text_of("rf = { shape = \"sinc\"; flip = %f; };", 100 + 80 * v[3]);
            blocks = text_of("%s { duration = %e; drive = { gx = %e; gz = %e; }; ramp = %s; %s },",
                             blocks, 2e-4 + 1e-4 * v[0], 0.01 * v[1], 0.01 * v[2],
                             k % 2 ? "true" : "false", k % 3 ? "" : rf);
        }
        const char *look = "{ duration = 1e-5; adc = { samples = 1; }; }";
        const float complex *signal = signal_of(experiment_of(
            UNIFORM_SCANNER "%s sequence = { type = \"blocks\"; shots = ((%s %s), (%s "
                            "{ duration = 1e-4; spoil = true; rf = { flip = 90; }; }, %s)); };",
            one_spin(dvec_of(0.02, 0.05, -0.03), "", ""), blocks, look, blocks, look));
        ASSERT_NEAR(hypotf(cabsf(signal[0]), cabsf(signal[1])), 1, 2e-5);
    }
}
