/* Each map is a curve in Oklab (Ottosson 2020): lightness L, chroma C and hue h. */
#include "report/colors.h"

#include "core/constants.h"

static uint32_t srgb_byte(double linear)
{
    double v = fmin(fmax(linear, 0), 1);
    return (uint32_t)lround(255 * (v <= 0.0031308 ? 12.92 * v : 1.055 * pow(v, 1 / 2.4) - 0.055));
}

static uint32_t from_oklab(double lightness, double chroma, double hue_degrees)
{
    double a = chroma * cos(hue_degrees * TWO_PI / 360);
    double b = chroma * sin(hue_degrees * TWO_PI / 360);
    double l = pow(lightness + 0.3963377774 * a + 0.2158037573 * b, 3);
    double m = pow(lightness - 0.1055613458 * a - 0.0638541728 * b, 3);
    double s = pow(lightness - 0.0894841775 * a - 1.2914855480 * b, 3);
    return srgb_byte(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s) << 16 |
           srgb_byte(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s) << 8 |
           srgb_byte(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s);
}

uint32_t color_at(color_map map, double place)
{
    double t = fmin(fmax(place, 0), 1);
    double away = fabs(2 * t - 1);
    switch (map) {
    case COLORS_SEQUENTIAL:
        return from_oklab(0.13 + 0.84 * t, 0.04 + 0.04 * t + 0.12 * sin(TWO_PI / 2 * t),
                          270 + 200 * t);
    case COLORS_DIVERGING:
        return from_oklab(0.97 - 0.55 * away, 0.16 * sin(1.9 * away), t < 0.5 ? 258 : 27);
    case COLORS_CYCLIC:
        return from_oklab(0.68 - 0.14 * cos(TWO_PI * t), 0.115, 290 + 360 * t);
    case COLORS_GREY:
        break;
    }
    return (uint32_t)lround(255 * t) * 0x010101U;
}
