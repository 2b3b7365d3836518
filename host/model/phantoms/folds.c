/* The grooves follow the zeros of w(d) = Σ sin(k·d + φ), a sum of waves of one length in many
 * directions, taken at the direction d from the centre. Such zeros form a labyrinth. */
#include "model/phantoms/folds.h"

#include "core/constants.h"

enum { WAVES = 13 };

static const double GOLDEN_ANGLE = 2.399963229728653;
static const double WINDING = 0.3; /* how much of the pattern's change goes on with depth */

struct fold_pattern {
    folds folds;
    frame radii; /* from the unit ball to the ellipsoid, not turned */
    dvec waves[WAVES];
};

vecmr_status fold_pattern_create(pool *owner, folds f, const frame *place, fold_pattern **out)
{
    fold_pattern *pattern;
    TRY(POOL_NEW(owner, pattern, 1));
    pattern->folds = f;
    dvec radii = {dvec_norm(place->axes[0]), dvec_norm(place->axes[1]), dvec_norm(place->axes[2])};
    pattern->radii = frame_aligned(dvec_of(0, 0, 0), radii);
    /* Such a sum has |k|/(π√3) zeros per unit of length along a line. */
    double wavenumber = f.count * sqrt(3) / 2;
    for (int i = 0; i < WAVES; i++) {
        double z = (i + 0.5) / WAVES;
        double ring = sqrt(1 - z * z);
        dvec direction = dvec_of(ring * cos(i * GOLDEN_ANGLE), ring * sin(i * GOLDEN_ANGLE), z);
        pattern->waves[i] = dvec_scale(direction, wavenumber);
    }
    *out = pattern;
    return VECMR_OK;
}

bool fold_holds(const fold_pattern *pattern, dvec point)
{
    double radius = dvec_norm(point);
    double above_bottom = radius - (1 - pattern->folds.depth);
    if (above_bottom <= 0)
        return false;
    dvec direction = dvec_unit(frame_vector(&pattern->radii, point));
    dvec at = dvec_scale(direction, 1 + WINDING * (radius - 1));
    double value = 0;
    dvec slope = {0, 0, 0};
    for (int i = 0; i < WAVES; i++) {
        float phase = (float)(dvec_dot(pattern->waves[i], at) + i * i * GOLDEN_ANGLE);
        value += sinf(phase);
        slope = dvec_step(slope, cosf(phase), pattern->waves[i]);
    }
    /* The nearest zero is radius·|w|/|∇w| away. The groove's bottom is a half circle. */
    double half_width = pattern->folds.width / 2;
    double into_bottom = fmax(0, half_width - above_bottom);
    double opening = sqrt(half_width * half_width - into_bottom * into_bottom);
    return radius * fabs(value) < opening * dvec_norm(dvec_cross(slope, direction));
}
