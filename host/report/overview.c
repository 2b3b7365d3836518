/* overview.png: a table of views, each a value a voxel, drawn for each plane of the image. */
#include "report/overview.h"

#include "report/figure.h"

enum { MOST_VIEWS = 8, FLAT_COLUMNS = 4 };

/* Below this share of the image's peak, the phase is that of noise and is left out. */
static const double LEAST_MAGNITUDE_FOR_PHASE = 0.03;

/* An error's colours span at least this share of that peak, so that rounding stays unseen. */
static const double LEAST_ERROR_RANGE = 1e-3;

typedef struct overview {
    const outcome *of;
    double image_peak;
    dvec central_b0;
} overview;

typedef double voxel_value(const overview *v, size_t voxel);

typedef struct view {
    const char *title;
    voxel_value *value;
    figure_axis range;
    color_map colors;
} view;

static double truth_at(const overview *v, size_t voxel)
{
    return v->of->truth[voxel];
}

static double fft_at(const overview *v, size_t voxel)
{
    return cabs(v->of->fft[voxel]);
}

static double magnitude_at(const overview *v, size_t voxel)
{
    return cabs(v->of->image[voxel]);
}

static double error_at(const overview *v, size_t voxel)
{
    return magnitude_at(v, voxel) - truth_at(v, voxel);
}

static double fft_error_at(const overview *v, size_t voxel)
{
    return fft_at(v, voxel) - truth_at(v, voxel);
}

static double phase_at(const overview *v, size_t voxel)
{
    bool has_signal = magnitude_at(v, voxel) > LEAST_MAGNITUDE_FOR_PHASE * v->image_peak;
    return has_signal ? carg(v->of->image[voxel]) * 360 / TWO_PI : NAN;
}

static dvec b0_at(const overview *v, dvec position)
{
    dvec b;
    field_evaluate(v->of->experiment->scanner.b0, 1, &position, &b, NULL);
    return b;
}

/* γ|B0|/2π − the carrier in kHz, to the nearest mHz so that rounding errors make no pattern. */
static double offset_at(const overview *v, size_t voxel)
{
    const experiment *e = v->of->experiment;
    double strength = dvec_norm(b0_at(v, grid_position(&e->image, voxel)));
    return 1e-6 * round(1e3 * (e->scanner.gamma * strength / TWO_PI - e->scanner.frequency));
}

/* The angle between B0 here and at the image's centre, to the nearest millionth of a degree. */
static double tilt_at(const overview *v, size_t voxel)
{
    dvec b = b0_at(v, grid_position(&v->of->experiment->image, voxel));
    double angle = atan2(dvec_norm(dvec_cross(b, v->central_b0)), dvec_dot(b, v->central_b0));
    return 1e-6 * round(1e6 * angle * 360 / TWO_PI);
}

static double peak_of(const overview *v, voxel_value *value)
{
    double peak = 0;
    for (size_t i = 0; i < grid_count(&v->of->experiment->image); i++)
        peak = fmax(peak, fabs(value(v, i)));
    return peak;
}

/* A magnitude image, with its error in its title where the truth is known. */
static vecmr_status magnitude_view(pool *owner, const overview *v, bool conventional, view *out)
{
    const outcome *o = v->of;
    *out = (view){conventional ? "Conventional (FFT)" : "Reconstructed",
                  conventional ? fft_at : magnitude_at,
                  {.label = "magnitude", .high = conventional ? peak_of(v, fft_at) : v->image_peak},
                  COLORS_GREY};
    if (!o->truth)
        return VECMR_OK;
    size_t count = grid_count(&o->experiment->image);
    double error = image_error_of(count, conventional ? o->fft : o->image, o->truth).plain;
    if (!isfinite(error))
        return VECMR_OK;
    return pool_printf(owner, &out->title, error < 1 ? "%s, error %.2g" : "%s, error %.1f",
                       out->title, error);
}

static view error_view(const overview *v, const char *title, voxel_value *value)
{
    double peak = fmax(peak_of(v, value), LEAST_ERROR_RANGE * v->image_peak);
    return (view){title, value, {.low = -peak, .high = peak}, COLORS_DIVERGING};
}

static vecmr_status list_views(pool *owner, const overview *v, view *views, size_t *count)
{
    const outcome *o = v->of;
    view *next = views;
    if (o->truth)
        *next++ = (view){
            "Truth", truth_at, {.label = "density", .high = peak_of(v, truth_at)}, COLORS_GREY};
    if (o->fft)
        TRY(magnitude_view(owner, v, true, next++));
    TRY(magnitude_view(owner, v, false, next++));
    *next++ = (view){"Reconstructed phase", phase_at, {"degrees", -180, 180, false}, COLORS_CYCLIC};
    if (o->truth && o->fft)
        *next++ = error_view(v, "Conventional − truth", fft_error_at);
    if (o->truth)
        *next++ = error_view(v, "Reconstructed − truth", error_at);
    *next++ = (view){"B0: offset from the carrier", offset_at, {.label = "kHz"}, COLORS_DIVERGING};
    *next++ =
        (view){"B0: tilt from the centre's", tilt_at, {.label = "degrees"}, COLORS_SEQUENTIAL};
    *count = (size_t)(next - views);
    return VECMR_OK;
}

static vecmr_status draw_view(figure *f, const overview *v, const view *shown, grid_plane plane)
{
    SCOPED_POOL(scratch);
    image_panel panel = plane_panel(plane);
    float *values = NULL;
    TRY(POOL_NEW(&scratch, values, panel.width * panel.height));
    for (size_t pixel = 0; pixel < panel.width * panel.height; pixel++)
        values[pixel] = (float)shown->value(v, plane_voxel(plane, pixel));
    panel.title = shown->title;
    panel.values = values;
    panel.value = shown->range;
    panel.colors = shown->colors;
    return figure_add_image(f, &panel);
}

static vecmr_status draw_residuals(figure *f, const reconstruction_report *report)
{
    plot_line line = {.count = report->iterations,
                      .y = report->residuals,
                      .style = report->iterations <= 40 ? LINE_WITH_DOTS : LINE_SOLID};
    plot_panel panel = {.title = "Convergence",
                        .x = {.label = "iteration", .high = (double)report->iterations + 1},
                        .y = {.label = "relative residual", .logarithmic = true},
                        .line_count = 1,
                        .lines = &line};
    return figure_add_plot(f, &panel);
}

vecmr_status overview_write(const char *path, const char *title, const outcome *o)
{
    SCOPED_POOL(scratch);
    overview v = {.of = o};
    v.image_peak = peak_of(&v, magnitude_at);
    v.central_b0 = b0_at(&v, o->experiment->image.center);
    view views[MOST_VIEWS];
    size_t view_count = 0;
    TRY(list_views(&scratch, &v, views, &view_count));
    grid_plane planes[3];
    size_t plane_count = grid_planes(&o->experiment->image, planes);

    /* A volume has a row for each plane. A slice has room for the residuals. */
    bool with_residuals = plane_count == 1 && o->reconstruction.iterations > 1;
    size_t cells = view_count * plane_count + with_residuals;
    size_t rows = plane_count > 1 ? plane_count : size_max(size_groups(cells, FLAT_COLUMNS), 1);
    figure *f = NULL;
    TRY(figure_create(&scratch, title, size_groups(cells, rows), rows, &f));
    for (size_t plane = 0; plane < plane_count; plane++)
        for (size_t i = 0; i < view_count; i++)
            TRY(draw_view(f, &v, &views[i], planes[plane]));
    if (with_residuals)
        TRY(draw_residuals(f, &o->reconstruction));
    return figure_write(f, path);
}
