/* Figures, judged by the pixels of their PNG files. */
#include <cairo.h>

#include "report/canvas.h"
#include "report/outcome.h"
#include "support/support.h"

enum { FIRST_LINE_COLOR = 0x0072b2 };

static void release_surface(void *surface)
{
    cairo_surface_destroy(surface);
}

static cairo_surface_t *picture_of(figure *f)
{
    ASSERT_OK(figure_write(f, scratch_path("figure.png")));
    cairo_surface_t *picture = cairo_image_surface_create_from_png(scratch_path("figure.png"));
    ASSERT_OK(pool_defer(test_pool(), release_surface, picture));
    cr_assert_eq(cairo_surface_status(picture), CAIRO_STATUS_SUCCESS);
    return picture;
}

/* The mean place of the pixels of one colour as x and y, with y down, and their number as z. */
static dvec patch_of(cairo_surface_t *picture, uint32_t color)
{
    const uint32_t *pixels = (const uint32_t *)cairo_image_surface_get_data(picture);
    int width = cairo_image_surface_get_width(picture);
    dvec sum = {0, 0, 0};
    for (int y = 0; y < cairo_image_surface_get_height(picture); y++)
        for (int x = 0; x < width; x++)
            if ((pixels[y * width + x] & 0xffffff) == color)
                sum = dvec_add(sum, dvec_of(x, y, 1));
    return dvec_of(sum.x / sum.z, sum.y / sum.z, sum.z);
}

static figure *figure_of(size_t columns)
{
    figure *f = NULL;
    ASSERT_OK(figure_create(test_pool(), "<b>%s\xff\n\xed\xa0\x80\xef\xbf\xbf", columns, 1, &f));
    return f;
}

Test(figure, an_image_has_its_first_row_at_the_bottom_and_nan_blank)
{
    figure *f = figure_of(1);
    const float values[] = {-3, 3, NAN, 0};
    image_panel panel = {.width = 2, .height = 2, .values = values, .colors = COLORS_DIVERGING};
    ASSERT_OK(figure_add_image(f, &panel));
    cairo_surface_t *picture = picture_of(f);
    dvec low = patch_of(picture, color_at(COLORS_DIVERGING, 0));
    dvec high = patch_of(picture, color_at(COLORS_DIVERGING, 1));
    dvec blank = patch_of(picture, FAINT_INK);
    double side = sqrt(low.z);
    cr_assert(side > 100);
    ASSERT_NEAR(high.x - low.x, side, 2);
    ASSERT_NEAR(high.y, low.y, 2);
    ASSERT_NEAR(low.y - blank.y, side, 2);
    cr_assert_eq(figure_add_image(f, &panel), VECMR_FAILURE, "there is only one cell");
}

static double height_of_dot(double value, figure_axis y)
{
    figure *f = figure_of(1);
    plot_line line = {.count = 1, .y = &value, .style = LINE_DOTS_ONLY};
    ASSERT_OK(figure_add_plot(f, &(plot_panel){.y = y, .line_count = 1, .lines = &line}));
    return patch_of(picture_of(f), FIRST_LINE_COLOR).y;
}

Test(figure, a_logarithmic_axis_gives_each_decade_the_same_room)
{
    double linear = height_of_dot(0.75, (figure_axis){"y", 0, 1, false});
    ASSERT_NEAR(height_of_dot(0.1, (figure_axis){"y", 1e-4, 1, true}), linear, 0.5);
    cr_assert(height_of_dot(0.25, (figure_axis){"y", 0, 1, false}) > linear + 100);
}

Test(figure, values_that_cannot_be_shown_do_not_cost_the_others)
{
    figure *f = figure_of(4);
    const double y[] = {1e-30, 1e30, NAN, 0, -1, INFINITY};
    const plot_line lines[] = {{"first", 6, NULL, y, LINE_WITH_DOTS},
                               {"none\xc3", 1, NULL, y + 2, LINE_DASHED}};
    plot_panel wide = {.y.logarithmic = true, .line_count = 2, .lines = lines, .columns = 2};
    ASSERT_OK(figure_add_plot(f, &wide));
    figure_skip(f);
    ASSERT_OK(
        figure_add_image(f, &(image_panel){.width = 1, .height = 1, .values = &(float){NAN}}));
    cr_assert(patch_of(picture_of(f), FIRST_LINE_COLOR).z > 100);
}

Test(figure, the_planes_of_a_volume_meet_at_its_centre)
{
    grid volume = {{4, 5, 6}, {0.4, 0.5, 0.6}, {0, 0, 0}};
    grid_plane planes[3];
    cr_assert_eq(grid_planes(&volume, planes), 3);
    cr_assert_eq(plane_voxel(planes[1], 1 + 4 * 5), 1 + 4 * (2 + 5 * 5));
    ASSERT_NEAR(plane_panel(planes[2]).x.low, -250, 1e-9);
    ASSERT_NEAR(plane_panel(planes[2]).y.low, -350, 1e-9);
    volume.size[1] = 1;
    cr_assert(grid_planes(&volume, planes) == 1 && planes[0].across == 0 && planes[0].up == 2);
}

Test(image_error, it_ignores_the_phase_and_at_best_scale_the_gain)
{
    image_error error = image_error_of(2, (float complex[]){6 * I, -8}, (float[]){3, 4});
    ASSERT_NEAR(error.plain, 1, 1e-12);
    ASSERT_NEAR(error.at_best_scale, 0, 1e-12);
}
