/* A signal from a MAT or NPY array, whose axes are told apart by their lengths. */
#include <stdio.h>
#include <string.h>

#include "core/inline.h"
#include "core/log.h"
#include "io/results/measured.h"
#include "io/results/raw.h"

enum { SHAPE_CAPACITY = 24 * ARRAY_MAX_RANK };

typedef enum axis_role { AXIS_READOUTS, AXIS_SAMPLES, AXIS_COILS } axis_role;

typedef struct array_layout {
    const array *of;
    size_t order[ARRAY_MAX_RANK]; /* the axes, from the fastest in time to the slowest */
    axis_role roles[ARRAY_MAX_RANK];
    bool is_ambiguous;
} array_layout;

/* The shape, as "64 × 32", or with `roles` as "64 samples × 32 readouts". */
static void describe_shape(const array *a, const axis_role *roles, char text[SHAPE_CAPACITY])
{
    static const char *const names[] = {" readouts", " samples", " coils"};
    text[0] = '\0';
    for (size_t i = 0; i < a->rank; i++) {
        size_t used = strlen(text);
        (void)snprintf(text + used, SHAPE_CAPACITY - used, "%s%zu%s", i > 0 ? " × " : "",
                       a->shape[i], roles && a->shape[i] > 1 ? names[roles[i]] : "");
    }
}

/* Gives `role` to the first free one of `axes` that has this length. False if none has. */
static bool assign_axis(array_layout *layout, const size_t *axes, size_t length, axis_role role)
{
    size_t matches = 0;
    for (size_t i = 0; length > 1 && i < layout->of->rank; i++)
        if (layout->roles[axes[i]] == AXIS_READOUTS && layout->of->shape[axes[i]] == length &&
            matches++ == 0)
            layout->roles[axes[i]] = role;
    layout->is_ambiguous |= matches > 1;
    return matches > 0 || length == 1;
}

/* Where lengths are equal, the coils come last and the samples run fastest. */
static bool find_layout(const array *a, bool last_fastest, const signal_target *t,
                        array_layout *layout)
{
    *layout = (array_layout){.of = a};
    size_t from_last[ARRAY_MAX_RANK] = {0};
    for (size_t i = 0; i < a->rank; i++) {
        from_last[i] = a->rank - 1 - i;
        layout->order[i] = last_fastest ? from_last[i] : i;
    }
    size_t length = raw_readout_length(t->sequence);
    return a->count == t->sequence->sample_count * t->coils &&
           assign_axis(layout, from_last, t->coils, AXIS_COILS) &&
           (assign_axis(layout, layout->order, t->sequence->sample_count, AXIS_SAMPLES) ||
            assign_axis(layout, layout->order, length, AXIS_SAMPLES));
}

static void copy_values(const array_layout *layout, float complex *signal)
{
    const array *a = layout->of;
    size_t strides[ARRAY_MAX_RANK] = {0}; /* in the signal */
    size_t stride = 1;
    const axis_role by_speed[] = {AXIS_COILS, AXIS_SAMPLES, AXIS_READOUTS};
    for (size_t role = 0; role < COUNT_OF(by_speed); role++)
        for (size_t i = 0; i < a->rank; i++)
            if (layout->roles[layout->order[i]] == by_speed[role]) {
                strides[layout->order[i]] = stride;
                stride *= a->shape[layout->order[i]];
            }
    for (size_t n = 0; n < a->count; n++) {
        size_t place = 0;
        size_t rest = n;
        for (size_t axis = 0; axis < a->rank; axis++) {
            place += rest % a->shape[axis] * strides[axis];
            rest /= a->shape[axis];
        }
        signal[place] = (float)a->re[n] + (float)a->im[n] * I;
    }
}

vecmr_status signal_from_array(const array *a, bool last_fastest, const signal_target *target)
{
    const sequence *s = target->sequence;
    char shape[SHAPE_CAPACITY];
    describe_shape(a, NULL, shape);
    if (!a->im)
        return BAD_INPUT("the array (%s) is real, but a signal is complex. Save it as re + i·im.",
                         shape);
    array_layout layout;
    if (!find_layout(a, last_fastest, target, &layout))
        return BAD_INPUT("the array is %s, but the sequence (%s) has %zu samples in %zu readouts, "
                         "for %zu coils. Save it as %zu × %zu, or use the config of this scan.",
                         shape, s->place, s->sample_count, s->acquisition_count, target->coils,
                         s->sample_count, target->coils);
    describe_shape(a, layout.roles, shape);
    if (layout.is_ambiguous)
        WARN("%s: axes of equal length cannot be told apart; the array is taken as %s. If that is "
             "wrong, swap them, or save it as %zu × %zu in the order of time.",
             target->path, shape, s->sample_count, target->coils);
    copy_values(&layout, target->signal);
    return VECMR_OK;
}
