/* Formulas on muparser, whose parsers serve one thread each. Spins mostly stand on a grid, so a
 * formula that leaves out a coordinate meets the same arguments again, and remembers them. */
#include "model/fields/formula.h"

#include <ctype.h>
#include <muParserDLL.h>
#include <omp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/constants.h"
#include "core/limits.h"
#include "core/words.h"

#define BUILT_IN                                                                                  \
    "pi sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp ln log log2 log10 " \
    "sqrt abs sign rint min max sum avg"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789"

enum { MEMORY_BITS = 9, CACHE_LINE = 64 };

const formula_variables COORDINATES = {
    {"x", "y", "z"},
    "A formula is in x, y and z, in metres, and gives tesla; other values go in `constants`."};

typedef struct remembered {
    uint64_t first, second; /* the bits of the arguments */
    double value;
} remembered;

typedef struct evaluator {
    muParserHandle_t parser;
    double at[3];
    remembered memory[1 << MEMORY_BITS];
} evaluator;

/* Whoever sets `is_taken` may use the evaluator, which is made on first use. */
typedef struct seat {
    _Alignas(CACHE_LINE) atomic_bool is_taken;
    evaluator *evaluator;
} seat;

struct formula {
    const char *text;
    const formula_variables *variables;
    size_t constant_count;
    const named_constant *constants;
    int axis_count, axes[3]; /* the coordinates that it uses */
    double at_origin;
    size_t seat_count;
    seat *seats;
};

typedef struct formula_parts {
    field base;
    const formula *parts[FORMULA_PARTS];
} formula_parts;

static void evaluator_free(evaluator *e)
{
    if (e && e->parser)
        mupRelease(e->parser);
    free(e);
}

/* NULL without memory. A mistake in the formula is left for mupError. */
static evaluator *evaluator_create(const formula *f)
{
    evaluator *e = calloc(1, sizeof *e);
    if (e)
        e->parser = mupCreate(muBASETYPE_FLOAT);
    if (!e || !e->parser) {
        free(e);
        return NULL;
    }
    for (int axis = 0; axis < 3; axis++)
        mupDefineVar(e->parser, f->variables->names[axis], &e->at[axis]);
    mupDefineConst(e->parser, "pi", TWO_PI / 2);
    for (size_t i = 0; i < f->constant_count; i++)
        mupDefineConst(e->parser, f->constants[i].name, f->constants[i].value);
    mupSetExpr(e->parser, f->text);
    double at_origin = mupEval(e->parser);
    for (size_t i = 0; i < COUNT_OF(e->memory); i++)
        e->memory[i].value = at_origin;
    return e;
}

/* Mostly the thread's own seat. The first one always has an evaluator. */
static seat *take_seat(const formula *f)
{
    for (size_t i = (size_t)omp_get_thread_num();; i++) {
        seat *s = &f->seats[i % f->seat_count];
        if (atomic_exchange(&s->is_taken, true))
            continue;
        if (!s->evaluator) {
#pragma omp critical(muparser)
            s->evaluator = evaluator_create(f);
        }
        if (s->evaluator)
            return s;
        atomic_store(&s->is_taken, false);
    }
}

static double evaluate_at(evaluator *e, dvec at)
{
    memcpy(e->at, &at, sizeof e->at);
    return mupEval(e->parser);
}

static uint64_t coordinate_bits(const dvec *at, int axis)
{
    uint64_t bits;
    memcpy(&bits, (const char *)at + (size_t)axis * sizeof bits, sizeof bits);
    return bits;
}

static void set_component(dvec *v, int axis, double value)
{
    memcpy((char *)v + (size_t)axis * sizeof value, &value, sizeof value);
}

static void evaluate_remembering(const formula *f, evaluator *e, size_t count, const dvec *at,
                                 int axis, dvec *out)
{
    const uint64_t golden = 0x9e3779b97f4a7c15;
    int first_axis = f->axes[0];
    int second_axis = f->axes[f->axis_count - 1];
    for (size_t i = 0; i < count; i++) {
        uint64_t first = coordinate_bits(&at[i], first_axis);
        uint64_t second = coordinate_bits(&at[i], second_axis);
        remembered *r = &e->memory[((first ^ second >> 29) * golden) >> (64 - MEMORY_BITS)];
        if (r->first != first || r->second != second)
            *r = (remembered){first, second, evaluate_at(e, at[i])};
        set_component(&out[i], axis, r->value);
    }
}

/* Writes one component of each of `out`. */
static void evaluate_component(const formula *f, size_t count, const dvec *at, int axis, dvec *out)
{
    if (!f || f->axis_count == 0) {
        double value = f ? f->at_origin : 0;
        for (size_t i = 0; i < count; i++)
            set_component(&out[i], axis, value);
        return;
    }
    seat *s = take_seat(f);
    if (f->axis_count < 3)
        evaluate_remembering(f, s->evaluator, count, at, axis, out);
    else
        for (size_t i = 0; i < count; i++)
            set_component(&out[i], axis, evaluate_at(s->evaluator, at[i]));
    atomic_store(&s->is_taken, false);
}

double formula_value(const formula *f, dvec variables)
{
    dvec value;
    evaluate_component(f, 1, &variables, 0, &value);
    return value.x;
}

static void evaluate(const field *self, size_t count, const dvec *at, dvec *re, dvec *im)
{
    const formula_parts *f = (const formula_parts *)self;
    for (int part = 0; part < (im ? FORMULA_PARTS : 3); part++)
        evaluate_component(f->parts[part], count, at, part % 3, part < 3 ? re : im);
}

static vecmr_status explain(const field *self, dvec at, box reach)
{
    const formula_parts *f = (const formula_parts *)self;
    (void)reach;
    for (int part = 0; part < FORMULA_PARTS; part++) {
        double value = formula_value(f->parts[part], at);
        if (!isfinite(value))
            return BAD_INPUT("b%c%s = \"%.200s\" is %s at (%.6g, %.6g, %.6g) m. A formula must be "
                             "finite all over the phantom and the image.",
                             "xyz"[part % 3], part < 3 ? "" : "_imag", f->parts[part]->text,
                             isnan(value) ? "NaN" : "infinite", at.x, at.y, at.z);
    }
    return VECMR_OK;
}

vecmr_status formula_field(pool *owner, formula *const parts[FORMULA_PARTS], field **out)
{
    formula_parts *f;
    TRY(POOL_NEW(owner, f, 1));
    f->base = (field){evaluate, explain, .is_complex = parts[3] || parts[4] || parts[5]};
    for (int part = 0; part < FORMULA_PARTS; part++)
        f->parts[part] = parts[part];
    *out = &f->base;
    return VECMR_OK;
}

static int find_variable(const formula_variables *variables, const char *name)
{
    for (int axis = 0; axis < 3; axis++)
        if (strcmp(variables->names[axis], name) == 0)
            return axis;
    return -1;
}

vecmr_status formula_check_constant(const char *name)
{
    if (find_variable(&COORDINATES, name) >= 0 || words_find(BUILT_IN, name) >= 0)
        return BAD_INPUT("`%s` has a meaning in formulas already. Choose another name.", name);
    if (name[strspn(name, NAME_CHARACTERS)] || strlen(name) >= WORD_CAPACITY)
        return BAD_INPUT("`%.60s` cannot stand in a formula. Use up to %d letters, digits and _.",
                         name, WORD_CAPACITY - 1);
    return VECMR_OK;
}

/* Notes a coordinate as used, and refuses a name that means nothing. */
static vecmr_status take_name(formula *f, const char *name)
{
    int axis = find_variable(f->variables, name);
    for (int i = 0; i < f->axis_count; i++)
        if (f->axes[i] == axis)
            return VECMR_OK;
    if (axis >= 0)
        f->axes[f->axis_count++] = axis;
    for (size_t i = 0; i < f->constant_count; i++)
        if (strcmp(f->constants[i].name, name) == 0)
            return VECMR_OK;
    if (axis >= 0 || words_find(BUILT_IN, name) >= 0)
        return VECMR_OK;
    SCOPED_POOL(scratch);
    const char *const *names = f->variables->names;
    const char *known;
    TRY(pool_printf(&scratch, &known, "%s %s %s " BUILT_IN, names[0], names[1], names[2]));
    char nearest[WORD_CAPACITY];
    words_nearest(known, name, nearest);
    return BAD_INPUT("`%s` is unknown, and the nearest name is `%s`. %s", name, nearest,
                     f->variables->advice);
}

/* Also refuses what muparser would take for an assignment. */
static vecmr_status check_names(formula *f)
{
    for (const char *at = f->text; *at;) {
        size_t length = strspn(at, NAME_CHARACTERS);
        if (isdigit((unsigned char)*at) || *at == '.') {
            length = strspn(at, NAME_CHARACTERS ".");
        } else if (length > 0) {
            char name[WORD_CAPACITY + 1];
            (void)snprintf(name, sizeof name, "%.*s", (int)length, at);
            TRY(take_name(f, name));
        } else if (*at == '=' && at[1] != '=') {
            return BAD_INPUT(
                "there is a lone =. Write only the right-hand side, or == to compare.");
        } else if (*at == '"' || (unsigned char)*at > '~' || (*at < ' ' && *at != '\t')) {
            return BAD_INPUT("character %td has no meaning in a formula. Use + - * / ^ and pi.",
                             at - f->text + 1);
        } else {
            length = strchr("<>!=", *at) && at[1] == '=' ? 2 : 1;
        }
        at += length;
    }
    return VECMR_OK;
}

static vecmr_status check_syntax(const formula *f, muParserHandle_t parser)
{
    int results = 0;
    if (!mupError(parser))
        mupEvalMulti(parser, &results);
    if (results > 1)
        return BAD_INPUT("there is a comma outside a function. Write decimals with a point.");
    if (results == 1)
        return VECMR_OK;
    size_t position = (size_t)mupGetErrorPos(parser);
    if (position >= strlen(f->text))
        return BAD_INPUT("it is incomplete. Check its brackets and its last operator.");
    return BAD_INPUT("it cannot be read near character %zu. Write products with * and powers with "
                     "^, and check the brackets.",
                     position + 1);
}

static void formula_free(void *handle)
{
    formula *f = handle;
    for (size_t i = 0; i < f->seat_count; i++)
        evaluator_free(f->seats[i].evaluator);
}

static vecmr_status compile(formula *f)
{
    if (strlen(f->text) > LIMIT_FORMULA_LENGTH)
        return BAD_INPUT("it is longer than %zu characters. Split it over a list of fields.",
                         LIMIT_FORMULA_LENGTH);
    if (!f->text[strspn(f->text, " \t")])
        return BAD_INPUT("it is empty. Leave out a component that is 0.");
    TRY(check_names(f));
    evaluator *first;
#pragma omp critical(muparser)
    first = evaluator_create(f);
    if (!first)
        return FAIL(VECMR_NO_MEMORY, "out of memory");
    f->seats[0].evaluator = first;
    f->at_origin = first->memory[0].value;
    TRY(check_syntax(f, first->parser));
    if (f->axis_count == 0 && !isfinite(f->at_origin))
        return BAD_INPUT("it is NaN or infinite everywhere. Check its divisions and roots.");
    return VECMR_OK;
}

vecmr_status formula_create(pool *owner, const char *text, const formula_variables *variables,
                            size_t constant_count, const named_constant *constants, formula **out)
{
    formula *f;
    TRY(POOL_NEW(owner, f, 1));
    *f = (formula){.text = text,
                   .variables = variables,
                   .constant_count = constant_count,
                   .constants = constants};
    f->seat_count = size_max((size_t)omp_get_num_procs(), (size_t)omp_get_max_threads());
    TRY(POOL_NEW(owner, f->seats, f->seat_count));
    TRY(pool_defer(owner, formula_free, f));
    *out = f;
    return error_context(compile(f), "in the formula \"%.200s\"", text);
}
