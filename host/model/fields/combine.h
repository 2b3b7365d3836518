/* Fields made of other fields. */
#ifndef VECMR_MODEL_FIELDS_COMBINE_H
#define VECMR_MODEL_FIELDS_COMBINE_H

#include <complex.h>

#include "model/field.h"

/* `parts` must live as long as the sum. */
vecmr_status summed_field(pool *owner, size_t count, field **parts, field **out);

/* The source turned by the rotation vector `turn`, in radians, and then shifted:
 * B'(r) = R·B(R⁻¹(r − shift)). */
vecmr_status moved_field(pool *owner, field *source, dvec turn, dvec shift, field **out);

vecmr_status scaled_field(pool *owner, field *source, double complex factor, field **out);

vecmr_status real_part_field(pool *owner, field *source, field **out);

#endif
