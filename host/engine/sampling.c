/* Field by field: evaluate a chunk of spins, check the values, and store them. */
#include "engine/sampling.h"

#define VECMR_REAL_DOUBLE
#include "physics/bloch.h"
#include "physics/vector.h"

typedef struct chunk {
    const scene *scene;
    size_t count;
    dvec at[FIELD_CHUNK];
    bool lost[FIELD_CHUNK]; /* some field has no value there */
    dvec re[FIELD_CHUNK], im[FIELD_CHUNK];
} chunk;

static vecmr_status evaluate(chunk *c, const field *f, dvec *re, dvec *im)
{
    field_evaluate(f, c->count, c->at, re, im);
    for (size_t i = 0; i < c->count; i++) {
        if (dvec_is_finite(re[i]) && (!f->is_complex || !im || dvec_is_finite(im[i])))
            continue;
        if (!c->scene->is_model)
            return field_explain(f, c->at[i], c->scene->phantom->extent);
        c->lost[i] = true;
        re[i] = dvec_of(0, 0, 0);
        if (im)
            im[i] = re[i];
    }
    return VECMR_OK;
}

/* Σ weight_c·tx_c */
static vecmr_status evaluate_mode(chunk *c, const double complex *weights)
{
    const scanner *hardware = c->scene->scanner;
    if (hardware->tx_count == 1 && weights[0] == 1)
        return evaluate(c, hardware->tx[0], c->re, c->im);
    memset(c->re, 0, c->count * sizeof *c->re);
    memset(c->im, 0, c->count * sizeof *c->im);
    for (size_t coil = 0; coil < hardware->tx_count; coil++) {
        dvec re[FIELD_CHUNK];
        dvec im[FIELD_CHUNK];
        TRY(evaluate(c, hardware->tx[coil], re, im));
        double a = creal(weights[coil]);
        double b = cimag(weights[coil]);
        for (size_t i = 0; i < c->count; i++) {
            c->re[i] = dvec_step(dvec_step(c->re[i], a, re[i]), -b, im[i]);
            c->im[i] = dvec_step(dvec_step(c->im[i], a, im[i]), b, re[i]);
        }
    }
    return VECMR_OK;
}

/* The vector that starts at `plane`. Ask for them in order: a coil's two are evaluated together. */
static vecmr_status evaluate_plane(chunk *c, uint32_t plane, const dvec **values)
{
    const scene *s = c->scene;
    const tile_layout *layout = &s->tables.layout;
    *values = c->re;
    if (plane < layout->first_tx) {
        int driven = s->channels[(plane - PLANE_VECTORS) / CHANNEL_PLANES];
        return evaluate(c, s->scanner->channels[driven].source, c->re, NULL);
    }
    if ((plane - layout->first_tx) % COIL_PLANES) {
        *values = c->im;
        return VECMR_OK;
    }
    if (plane < layout->first_rx)
        return evaluate_mode(c, scene_weights(s, (plane - layout->first_tx) / COIL_PLANES));
    return evaluate(c, s->scanner->rx[(plane - layout->first_rx) / COIL_PLANES], c->re, c->im);
}

/* Leaves B0 in `re`. */
static vecmr_status begin_chunk(chunk *c, const scene *s, size_t count, const spin *spins)
{
    c->scene = s;
    c->count = count;
    for (size_t i = 0; i < count; i++) {
        c->at[i] = spins[i].position;
        c->lost[i] = false;
    }
    return evaluate(c, s->scanner->b0, c->re, NULL);
}

/* PLANE_RATE_HIGH and PLANE_RATE_LOW */
static void store_rate(float *place, double offset)
{
    double turns = offset / TICKS_PER_SECOND;
    uint64_t rate = fabs(turns) < 0.5 ? (uint64_t)(int64_t)(turns * 0x1p64) : 0;
    uint32_t low = (uint32_t)rate;
    uint32_t high = (uint32_t)((rate + 0x80000000U) >> 32);
    memcpy(place + (size_t)PLANE_RATE_HIGH * TILE_SPINS, &high, sizeof high);
    memcpy(place + (size_t)PLANE_RATE_LOW * TILE_SPINS, &low, sizeof low);
}

/* Stores all but the density and the vectors, and returns the spin's own frame. */
static frame store_scalars(const scene *s, const spin *one, dvec b0, float *place)
{
    double strength = dvec_norm(b0);
    double offset =
        s->scanner->gamma * (1 / TWO_PI) * strength - s->scanner->frequency + one->off_resonance;
    place[(size_t)PLANE_B0 * TILE_SPINS] = (float)strength;
    place[(size_t)PLANE_OFFSET * TILE_SPINS] = (float)offset;
    store_rate(place, offset);
    place[(size_t)PLANE_R1 * TILE_SPINS] = s->tables.relaxes ? (float)one->r1 : 0.0f;
    place[(size_t)PLANE_R2 * TILE_SPINS] = s->tables.relaxes ? (float)one->r2 : 0.0f;
    dvec u = dvec_unit(b0);
    return frame_about(vec3_of(u.x, u.y, u.z));
}

vecmr_status sample_into_tiles(const scene *s, size_t count, const spin *spins, size_t first,
                               void *batch)
{
    const tile_layout *layout = &s->tables.layout;
    chunk c;
    frame axes[FIELD_CHUNK];
    float *places[FIELD_CHUNK];
    TRY(begin_chunk(&c, s, count, spins));
    for (size_t i = 0; i < count; i++) {
        places[i] = (float *)batch + tile_place(layout, first + i, 0);
        axes[i] = store_scalars(s, &spins[i], c.re[i], places[i]);
    }
    for (uint32_t plane = PLANE_VECTORS; plane < layout->plane_count; plane += 3) {
        const dvec *values;
        TRY(evaluate_plane(&c, plane, &values));
        for (size_t i = 0; i < count; i++) {
            vec3 v = vec3_of(values[i].x, values[i].y, values[i].z);
            float *place = places[i] + (size_t)plane * TILE_SPINS;
            place[0] = (float)dot(v, axes[i].e1);
            place[TILE_SPINS] = (float)dot(v, axes[i].e2);
            place[2 * (size_t)TILE_SPINS] = (float)dot(v, axes[i].u);
        }
    }
    for (size_t i = 0; i < count; i++)
        places[i][(size_t)PLANE_DENSITY * TILE_SPINS] = c.lost[i] ? 0.0f : (float)spins[i].density;
    return VECMR_OK;
}

vecmr_status sample_into_rows(const scene *s, size_t count, const spin *spins, size_t first,
                              void *batch)
{
    const tile_layout *layout = &s->tables.layout;
    size_t length = row_length(layout);
    double *rows = (double *)batch + first * length;
    chunk c;
    TRY(begin_chunk(&c, s, count, spins));
    for (size_t i = 0; i < count; i++) {
        double *row = rows + i * length;
        row[ROW_DENSITY] = spins[i].density;
        row[ROW_R1] = s->tables.relaxes ? spins[i].r1 : 0;
        row[ROW_R2] = s->tables.relaxes ? spins[i].r2 : 0;
        row[ROW_OFF_RESONANCE] = spins[i].off_resonance;
        memcpy(row + ROW_B0, &c.re[i], sizeof(dvec));
    }
    for (uint32_t plane = PLANE_VECTORS; plane < layout->plane_count; plane += 3) {
        const dvec *values;
        TRY(evaluate_plane(&c, plane, &values));
        for (size_t i = 0; i < count; i++)
            memcpy(rows + i * length + ROW_VECTORS + plane - PLANE_VECTORS, &values[i],
                   sizeof(dvec));
    }
    return VECMR_OK;
}

/* Copies of the last spin are ordinary inputs to every formula. */
void pad_tiles(const tile_layout *layout, size_t count, float *tiles)
{
    for (size_t i = count; i % TILE_SPINS; i++) {
        for (size_t plane = 0; plane < layout->plane_count; plane++)
            memcpy(&tiles[tile_place(layout, i, plane)],
                   &tiles[tile_place(layout, count - 1, plane)], sizeof *tiles);
        tiles[tile_place(layout, i, PLANE_DENSITY)] = 0;
    }
}
