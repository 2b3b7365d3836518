/* Colour maps, laid out in the Oklab colour space so that equal steps look equal. */
#ifndef VECMR_REPORT_COLORS_H
#define VECMR_REPORT_COLORS_H

#include <stdint.h>

typedef enum color_map {
    COLORS_GREY,
    COLORS_SEQUENTIAL, /* from dark violet through red to pale yellow */
    COLORS_DIVERGING,  /* from blue through white to red */
    COLORS_CYCLIC,     /* once round the hues, for phases */
} color_map;

/* 0xRRGGBB in sRGB, at `place` from 0 to 1. */
uint32_t color_at(color_map map, double place);

#endif
