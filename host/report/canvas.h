/* What the kinds of panel share: cells, text, and axes with ticks. Lengths are in pixels, and y
 * runs down. */
#ifndef VECMR_REPORT_CANVAS_H
#define VECMR_REPORT_CANVAS_H

#include <cairo.h>

#include "report/figure.h"

enum { INK = 0x20242a, FAINT_INK = 0xdfe2e6, PAPER = 0xffffff };
enum { TITLE_SIZE = 17, LABEL_SIZE = 14, TICK_SIZE = 13 };

struct figure {
    cairo_t *pen;
    size_t columns, rows, next_cell;
    double top; /* of the first row */
};

typedef struct frame {
    double left, top, width, height;
} frame;

/* Takes the next `columns` cells of one row. `inside` is what is left of them within the margins
 * for a title and two axes. */
vecmr_status canvas_take_cells(figure *f, size_t columns, frame *inside);

void canvas_set_color(cairo_t *pen, uint32_t color);
void canvas_outline(cairo_t *pen, frame area);

typedef struct text_style {
    double size;
    double anchor; /* 0 if the text starts at its point, 0.5 if centred, 1 if it ends there */
    double room;   /* the width to shrink it to, or 0 */
    bool bold, upwards;
} text_style;

/* (x, y) lies halfway up the capitals. */
void canvas_text(cairo_t *pen, const char *text, double x, double y, text_style style);
double canvas_text_width(cairo_t *pen, const char *text, double size);
void canvas_title(cairo_t *pen, const char *title, frame area);

/* Where `value` lies, from 0 at the axis's low end to 1 at its high end. */
double axis_place(const figure_axis *axis, double value);

typedef enum frame_side { SIDE_BOTTOM, SIDE_LEFT, SIDE_RIGHT } frame_side;

/* Ticks, their numbers and the label along one side, and if `ruled` faint lines across. */
void canvas_axis(cairo_t *pen, const figure_axis *axis, frame area, frame_side side, bool ruled);

#endif
