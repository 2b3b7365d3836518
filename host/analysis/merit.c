/* Lays out the grid of the maps, and calls the parts of the analysis that apply. */
#include <string.h>

#include "analysis/parts.h"
#include "core/log.h"

enum { CUBE_SIZE = 41, MOST_MAP_VOXELS = 1 << 20 };

/* The encoding takes each field at up to seven points a probe. */
enum { EVALUATIONS_A_VOXEL = 4, EVALUATIONS_A_SPHERE = 4096 };

vecmr_status analysis_add_map(const analysis *a, merit_map map, float **values)
{
    merit *m = a->out;
    map.on = map.on ? map.on : &m->maps_on;
    TRY(POOL_NEW(a->owner, map.values, grid_count(map.on)));
    for (size_t i = 0; i < grid_count(map.on); i++)
        map.values[i] = NAN;
    TRY(POOL_RESERVE(a->owner, m->maps, m->map_capacity, m->map_count + 1));
    m->maps[m->map_count++] = map;
    *values = map.values;
    return VECMR_OK;
}

map_range merit_map_range(const merit_map *map)
{
    double least = NAN;
    double most = NAN;
    double sum = 0;
    double count = 0;
    for (size_t i = 0; i < grid_count(map->on); i++)
        if (isfinite(map->values[i])) {
            least = fmin(least, map->values[i]);
            most = fmax(most, map->values[i]);
            sum += map->values[i];
            count++;
        }
    return (map_range){least, sum / count, most};
}

const float *merit_find(const merit *m, const char *name)
{
    for (size_t i = 0; i < m->map_count; i++)
        if (strcmp(m->maps[i].name, name) == 0)
            return m->maps[i].values;
    return NULL;
}

void analysis_evaluate(const field *f, size_t count, const dvec *at, dvec *re, dvec *im)
{
#pragma omp parallel for schedule(dynamic)
    for (size_t first = 0; first < count; first += FIELD_CHUNK)
        field_evaluate(f, size_min(FIELD_CHUNK, count - first), at + first, re + first,
                       im ? im + first : NULL);
}

vecmr_status analysis_prepare(const analysis *a, field *f)
{
    const grid *g = &a->out->maps_on;
    dvec margin = grid_spacing(g);
    margin = dvec_of(g->size[0] > 1 ? margin.x : 0, g->size[1] > 1 ? margin.y : 0,
                     g->size[2] > 1 ? margin.z : 0);
    box voxels = {dvec_step(a->at[0], -0.51, margin), dvec_step(a->at[a->count - 1], 0.51, margin)};
    TRY(field_prepare(f, a->owner, voxels, EVALUATIONS_A_VOXEL * (double)a->count));
    dvec corner = dvec_scale(dvec_of(1, 1, 1), a->design->diameter / 2);
    box sphere = {dvec_sub(a->design->center, corner), dvec_add(a->design->center, corner)};
    return field_prepare(f, a->owner, sphere, EVALUATIONS_A_SPHERE);
}

static grid grid_of_maps(const design *d)
{
    if (!d->experiment.has_image) {
        double edge = d->diameter * CUBE_SIZE / (CUBE_SIZE - 1);
        return (grid){{CUBE_SIZE, CUBE_SIZE, CUBE_SIZE}, dvec_of(edge, edge, edge), d->center};
    }
    grid g = d->experiment.image;
    while (grid_count(&g) > MOST_MAP_VOXELS)
        for (int axis = 0; axis < 3; axis++)
            g.size[axis] = size_groups(g.size[axis], 2);
    if (grid_count(&g) < grid_count(&d->experiment.image))
        NOTE("the image is large, so the fields are mapped on %zu × %zu × %zu voxels.", g.size[0],
             g.size[1], g.size[2]);
    return g;
}

static vecmr_status sample_b0(pool *scratch, analysis *a)
{
    const design *d = a->design;
    TRY(POOL_NEW(scratch, a->at, a->count));
    TRY(POOL_NEW(scratch, a->b0, a->count));
    for (size_t i = 0; i < a->count; i++)
        a->at[i] = grid_position(&a->out->maps_on, i);
    TRY(analysis_prepare(a, a->e->scanner.b0));
    analysis_evaluate(a->e->scanner.b0, a->count, a->at, a->b0, NULL);
    for (size_t i = 0; !a->e->has_image && i < a->count; i++)
        if (dvec_norm(dvec_sub(a->at[i], d->center)) > 0.5001 * d->diameter)
            a->b0[i] = dvec_of(NAN, NAN, NAN);
    return VECMR_OK;
}

/* NULL if there is no phantom, or if it misses the grid. */
static vecmr_status density_of(pool *scratch, const analysis *a, const phantom *p, float **out)
{
    *out = NULL;
    if (!p || !a->e->has_image)
        return VECMR_OK;
    float *density;
    TRY(POOL_NEW(scratch, density, a->count));
    TRY(phantom_average(p, &a->out->maps_on, (phantom_maps){.density = density}));
    for (size_t i = 0; i < a->count && !*out; i++)
        *out = density[i] != 0 ? density : NULL;
    return VECMR_OK;
}

static vecmr_status analyze_imaging(const analysis *a)
{
    const experiment *e = a->e;
    const char *lack = e->sequence.shot_count == 0     ? "sequence"
                       : e->sequence.sample_count == 0 ? "readout"
                       : !e->has_image                 ? "image"
                                                       : NULL;
    if (lack) {
        NOTE("there is no %s, so displacement, resolution, sampling and noise are left out.", lack);
        return VECMR_OK;
    }
    TRY(analyze_encoding(a));
    TRY(analyze_response(a));
    return analyze_spectrum(a);
}

vecmr_status analyze(pool *owner, const runtime *where, const design *d, merit *out)
{
    SCOPED_POOL(scratch);
    /* A design is judged as if the reconstruction knew it. */
    experiment e = d->experiment;
    e.believed = e.scanner;
    *out = (merit){.maps_on = grid_of_maps(d), .center = d->center, .diameter = d->diameter};
    analysis a = {.owner = owner,
                  .where = where,
                  .design = d,
                  .e = &e,
                  .out = out,
                  .count = grid_count(&out->maps_on)};
    TRY(sample_b0(&scratch, &a));
    TRY(density_of(&scratch, &a, e.phantom, &a.object));
    TRY(density_of(&scratch, &a, e.reconstruction.mask, &a.mask));
    TRY(analyze_magnet(&a));
    /* A map that is a small part of B0, such as a shim's, has no homogeneity of its own. */
    sample_statistics rows = samples_statistics(&d->rows);
    if (!(rows.mean_magnitude < 0.1 * out->sphere.mean_magnitude))
        out->rows = rows;
    TRY(analyze_coils(&a));
    return analyze_imaging(&a);
}
