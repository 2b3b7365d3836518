/* Plots of lines, with a legend in the corner where it hides least. */
#include "report/canvas.h"

enum { LEGEND_ROW = 19, LEGEND_SAMPLE = 26, LEGEND_PADDING = 8 };

/* Colours that most colour-blind readers can tell apart (Okabe and Ito). */
static const uint32_t line_colors[] = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7,
                                       0xe69f00, 0x56b4e9, 0x000000};

typedef struct plot {
    cairo_t *pen;
    const plot_panel *panel;
    figure_axis x, y;
    frame area;
} plot;

static double x_of(const plot_line *line, size_t i)
{
    return line->x ? line->x[i] : (double)(i + 1);
}

static bool can_show(const figure_axis *axis, double value)
{
    return isfinite(value) && (!axis->logarithmic || value > 0);
}

/* The range of the data, with a little room at both ends. */
static figure_axis fitted_axis(const plot_panel *panel, bool upright)
{
    figure_axis axis = upright ? panel->y : panel->x;
    if (axis.low != axis.high && can_show(&axis, axis.low) && can_show(&axis, axis.high))
        return axis;
    double low = INFINITY;
    double high = -INFINITY;
    for (const plot_line *line = panel->lines; line < panel->lines + panel->line_count; line++)
        for (size_t i = 0; i < line->count; i++) {
            double value = upright ? line->y[i] : x_of(line, i);
            if (!can_show(&axis, value))
                continue;
            low = fmin(low, axis.logarithmic ? log10(value) : value);
            high = fmax(high, axis.logarithmic ? log10(value) : value);
        }
    if (low > high)
        low = high = 0;
    double margin = low < high ? 0.04 * (high - low) : axis.logarithmic || low == 0 ? 1 : fabs(low);
    axis.low = axis.logarithmic ? pow(10, low - margin) : low - margin;
    axis.high = axis.logarithmic ? pow(10, high + margin) : high + margin;
    return axis;
}

/* False for a point that cannot be shown. Far points are held within cairo's range. */
static bool locate(const plot *p, const plot_line *line, size_t i, double *x, double *y)
{
    double across = fmin(fmax(axis_place(&p->x, x_of(line, i)), -100), 100);
    double up = fmin(fmax(axis_place(&p->y, line->y[i]), -100), 100);
    *x = p->area.left + p->area.width * across;
    *y = p->area.top + p->area.height * (1 - up);
    return can_show(&p->x, x_of(line, i)) && can_show(&p->y, line->y[i]);
}

static void choose_pen(cairo_t *pen, size_t index, line_style style)
{
    static const double dashes[] = {7, 5};
    canvas_set_color(pen, line_colors[index % COUNT_OF(line_colors)]);
    cairo_set_line_width(pen, style == LINE_DOTS_ONLY ? 0 : 1.8);
    cairo_set_line_join(pen, CAIRO_LINE_JOIN_ROUND);
    cairo_set_dash(pen, dashes, style == LINE_DASHED ? 2 : 0, 0);
}

static void draw_dot(cairo_t *pen, line_style style, double x, double y)
{
    if (style != LINE_WITH_DOTS && style != LINE_DOTS_ONLY)
        return;
    cairo_arc(pen, x, y, 3.2, 0, 2 * M_PI);
    cairo_fill(pen);
}

static void draw_line(const plot *p, size_t index)
{
    const plot_line *line = &p->panel->lines[index];
    double x = 0;
    double y = 0;
    cairo_save(p->pen);
    cairo_rectangle(p->pen, p->area.left, p->area.top, p->area.width, p->area.height);
    cairo_clip(p->pen);
    choose_pen(p->pen, index, line->style);
    for (size_t i = 0; i < line->count; i++)
        if (locate(p, line, i, &x, &y))
            cairo_line_to(p->pen, x, y);
        else
            cairo_new_sub_path(p->pen);
    cairo_stroke(p->pen);
    for (size_t i = 0; i < line->count; i++)
        if (locate(p, line, i, &x, &y))
            draw_dot(p->pen, line->style, x, y);
    cairo_restore(p->pen);
}

static size_t points_within(const plot *p, frame area)
{
    size_t count = 0;
    for (size_t index = 0; index < p->panel->line_count; index++)
        for (size_t i = 0; i < p->panel->lines[index].count; i++) {
            double x = 0;
            double y = 0;
            count += locate(p, &p->panel->lines[index], i, &x, &y) && x >= area.left &&
                     x <= area.left + area.width && y >= area.top && y <= area.top + area.height;
        }
    return count;
}

/* Its height is 0 if no line has a label. */
static frame legend_frame(const plot *p)
{
    frame legend = {0};
    for (size_t i = 0; i < p->panel->line_count; i++)
        if (p->panel->lines[i].label) {
            double width = canvas_text_width(p->pen, p->panel->lines[i].label, TICK_SIZE);
            legend.width = fmax(legend.width, width + LEGEND_SAMPLE + 3 * LEGEND_PADDING);
            legend.height += LEGEND_ROW;
        }
    legend.width = fmin(legend.width, p->area.width - 2 * LEGEND_PADDING);
    frame best = legend;
    size_t least = SIZE_MAX;
    for (int corner = 0; corner < 4; corner++) {
        double spare_width = p->area.width - legend.width - 2 * LEGEND_PADDING;
        double spare_height = p->area.height - legend.height - 2 * LEGEND_PADDING;
        legend.left = p->area.left + LEGEND_PADDING + (corner % 2 == 0 ? spare_width : 0);
        legend.top = p->area.top + LEGEND_PADDING + (corner >= 2 ? spare_height : 0);
        size_t hidden = points_within(p, legend);
        if (hidden < least) {
            least = hidden;
            best = legend;
        }
    }
    return best;
}

static void draw_legend(const plot *p)
{
    frame legend = legend_frame(p);
    cairo_set_source_rgba(p->pen, 1, 1, 1, 0.85);
    cairo_rectangle(p->pen, legend.left, legend.top, legend.width, legend.height);
    cairo_fill(p->pen);
    double x = legend.left + LEGEND_PADDING;
    double y = legend.top + LEGEND_ROW / 2.0;
    text_style style = {.size = TICK_SIZE,
                        .room = legend.width - LEGEND_SAMPLE - 2 * LEGEND_PADDING};
    for (size_t i = 0; i < p->panel->line_count; i++) {
        const plot_line *line = &p->panel->lines[i];
        if (!line->label)
            continue;
        cairo_save(p->pen);
        choose_pen(p->pen, i, line->style);
        cairo_move_to(p->pen, x, y);
        cairo_rel_line_to(p->pen, LEGEND_SAMPLE, 0);
        cairo_stroke(p->pen);
        draw_dot(p->pen, line->style, x + LEGEND_SAMPLE / 2.0, y);
        cairo_restore(p->pen);
        canvas_text(p->pen, line->label, x + LEGEND_SAMPLE + LEGEND_PADDING, y, style);
        y += LEGEND_ROW;
    }
}

vecmr_status figure_add_plot(figure *f, const plot_panel *panel)
{
    plot p = {f->pen, panel, fitted_axis(panel, false), fitted_axis(panel, true), {0, 0, 0, 0}};
    TRY(canvas_take_cells(f, size_max(panel->columns, 1), &p.area));
    canvas_axis(p.pen, &p.x, p.area, SIDE_BOTTOM, true);
    canvas_axis(p.pen, &p.y, p.area, SIDE_LEFT, true);
    for (size_t i = 0; i < panel->line_count; i++)
        draw_line(&p, i);
    draw_legend(&p);
    canvas_outline(p.pen, p.area);
    canvas_title(p.pen, panel->title, p.area);
    return VECMR_OK;
}
