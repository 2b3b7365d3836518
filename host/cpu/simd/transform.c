/* Between the readouts' grids and their samples: an FFT for each column, and the corrections. */
#include "cpu/simd/simd.h"

/* The grid of one panel, coil and term. */
typedef struct panel_grid {
    const plan *plan;
    workspace *space;
    const stage *part;
    const readout *r;
    phasor *cells, *settled; /* the second is NULL if nothing was settled */
    const uint32_t *first_samples;
    const float *corrections;
    size_t column_count, coil;
    const cfloat *signal;
} panel_grid;

static fftwf_complex *line(const panel_grid *g, size_t column)
{
    return (fftwf_complex *)(void *)(g->space->lines + column * line_floats(g->r->cell_bits));
}

static size_t frequency_of(const readout *r, size_t sample)
{
    return (sample - r->sample_count / 2) & (((size_t)1 << r->cell_bits) - 1);
}

/* Read as rows of floats, LANES/2 cells are a square whose columns are pieces of the lines. */
static void empty_into_lines(const panel_grid *g)
{
    size_t cells = (size_t)1 << g->r->cell_bits;
    for (size_t j = 0; g->settled && j < grid_cells(g->r); j++) {
        g->cells[j] = phasor_add(g->cells[j], g->settled[j]);
        g->settled[j] = phasor_of(real_of(0), real_of(0));
    }
    for (size_t j = 0; j < 3; j++)
        g->cells[j] = phasor_add(g->cells[j], g->cells[cells + j]);
    memset(g->cells + cells, 0, 3 * sizeof *g->cells);
    for (size_t j = 0; j < cells; j += LANES / 2) {
        real *square = (real *)(g->cells + j);
        real rows[LANES];
#pragma GCC unroll 16
        for (size_t i = 0; i < LANES; i++) {
            rows[i] = square[i];
            square[i] = real_of(0);
        }
        transpose(rows);
#pragma GCC unroll 16
        for (size_t c = 0; c < LANES; c++)
            if (c < g->column_count)
                *(real *)(void *)(line(g, c) + j) = rows[c];
    }
}

static void fill_from_lines(const panel_grid *g)
{
    size_t cells = (size_t)1 << g->r->cell_bits;
    for (size_t j = 0; j < cells; j += LANES / 2) {
        real rows[LANES];
#pragma GCC unroll 16
        for (size_t c = 0; c < LANES; c++)
            rows[c] = c < g->column_count ? *(real *)(void *)(line(g, c) + j) : real_of(0);
        transpose(rows);
        memcpy(g->cells + j, rows, sizeof rows);
    }
    memcpy(g->cells + cells, g->cells, 3 * sizeof *g->cells);
}

static void to_signal(const panel_grid *g)
{
    size_t coils = g->plan->program->tables.layout.rx_count;
    cfloat *spectrum = (cfloat *)g->space->spectrum;
    empty_into_lines(g);
    for (size_t c = 0; c < g->column_count; c++) {
        fftwf_execute_dft(g->plan->transforms[g->r->cell_bits][0], line(g, c), (void *)spectrum);
        cdouble *sum = g->space->sums + (g->first_samples[c] - g->part->samples.first) * coils;
        for (size_t n = 0; n < g->r->sample_count; n++) {
            cfloat value = spectrum[frequency_of(g->r, n)];
            sum[n * coils + g->coil].re += g->corrections[n] * value.re;
            sum[n * coils + g->coil].im += g->corrections[n] * value.im;
        }
    }
}

static void from_signal(const panel_grid *g)
{
    cfloat *spectrum = (cfloat *)g->space->spectrum;
    memset(spectrum, 0, sizeof *spectrum << g->r->cell_bits);
    for (size_t c = 0; c < g->column_count; c++) {
        for (size_t n = 0; n < g->r->sample_count; n++) {
            cfloat value = unmixed(g->plan->program, g->signal, g->first_samples[c] + n, g->coil);
            spectrum[frequency_of(g->r, n)] =
                (cfloat){g->corrections[n] * value.re, g->corrections[n] * value.im};
        }
        fftwf_execute_dft(g->plan->transforms[g->r->cell_bits][1], (void *)spectrum, line(g, c));
    }
    fill_from_lines(g);
}

static void each_grid_of_group(panel_grid g, range columns, void (*work)(const panel_grid *))
{
    const program *code = g.plan->program;
    for (size_t done = 0; done < columns.count; done += LANES) {
        g.first_samples = code->column_samples + g.part->columns.first + columns.first + done;
        g.column_count = size_min(LANES, columns.count - done);
        for (g.coil = 0; g.coil < code->tables.layout.rx_count; g.coil++)
            for (size_t term = 0; term < g.r->term_count; term++) {
                g.corrections =
                    code->corrections + g.r->first_correction + term * g.r->sample_count;
                work(&g);
                g.cells += grid_cells(g.r);
                g.settled = g.settled ? g.settled + grid_cells(g.r) : NULL;
            }
    }
}

static void each_grid(panel_grid g, void (*work)(const panel_grid *))
{
    const program *code = g.plan->program;
    size_t offset = 0;
    uint16_t *hits = g.space->hits;
    for (uint32_t i = 0; i < g.part->groups.count; i++) {
        const readout_group *group = &code->groups[g.part->groups.first + i];
        g.r = &code->tables.readouts[group->readout];
        g.cells = (phasor *)(void *)(g.space->grids + offset);
        g.settled = hits[grid_cells(g.r) - 1] ? (void *)(g.space->settled + offset) : NULL;
        each_grid_of_group(g, group->columns, work);
        memset(hits, 0, grid_cells(g.r) * sizeof *hits);
        hits += grid_cells(g.r);
        offset += group_floats(code, group);
    }
}

void SIMD(grids_to_signal)(const plan *p, workspace *space, const stage *part)
{
    each_grid((panel_grid){.plan = p, .space = space, .part = part}, to_signal);
}

void SIMD(grids_from_signal)(const plan *p, workspace *space, const stage *part,
                             const cfloat *signal)
{
    each_grid((panel_grid){.plan = p, .space = space, .part = part, .signal = signal}, from_signal);
}
