/* A formula of three variables, and the field that has one for each component. */
#ifndef VECMR_MODEL_FIELDS_FORMULA_H
#define VECMR_MODEL_FIELDS_FORMULA_H

#include "model/field.h"

typedef struct formula formula;

typedef struct named_constant {
    const char *name;
    double value;
} named_constant;

typedef struct formula_variables {
    const char *names[3];
    const char *advice; /* follows the refusal of an unknown name */
} formula_variables;

/* x, y and z, as a field's formulas have them. */
extern const formula_variables COORDINATES;

/* Refuses a name that cannot stand for a constant. The message lacks a place. */
vecmr_status formula_check_constant(const char *name);

/* What is passed must live as long as the formula. The message lacks a place. */
vecmr_status formula_create(pool *owner, const char *text, const formula_variables *variables,
                            size_t constant_count, const named_constant *constants, formula **out);

double formula_value(const formula *f, dvec variables);

enum { FORMULA_PARTS = 6 };

/* The parts are x, y and z of the real part, then of the imaginary part. NULL is 0. */
vecmr_status formula_field(pool *owner, formula *const parts[FORMULA_PARTS], field **out);

#endif
