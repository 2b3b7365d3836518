/* Conjugate gradients in the least-squares form, which carries the residual of the signal and so
 * keeps more digits in single precision than the normal equations do. */
#include "engine/buffer.h"
#include "recon/solvers.h"

/* Of the mean diagonal: voxels that the scan hardly sees are not blown up further than this. */
static const double DIAGONAL_FLOOR = 1e-3;

typedef struct cg_state {
    encoding *op;
    backend *device;
    float lambda;
    float *weights;          /* 1/(diagonal + λ) */
    cfloat *misfit, *change; /* signals: s − Eρ, and E·direction */
    cfloat *gradient, *scaled, *direction;
    double steepness, alignment; /* |gradient|², and gradient·scaled */
} cg_state;

static vecmr_status make_weights(pool *owner, const problem *p, cg_state *cg)
{
    SCOPED_POOL(scratch);
    float *weights;
    double mean;
    TRY(POOL_NEW(&scratch, weights, cg->op->length));
    TRY(encoding_diagonal(cg->op, weights, &mean));
    cg->lambda = (float)(p->settings->lambda * mean);
    for (size_t j = 0; mean > 0 && j < cg->op->voxel_count; j++)
        weights[j] = (float)(1 / (fmax(weights[j], DIAGONAL_FLOOR * mean) + cg->lambda));
    return BUFFER_FROM(cg->device, owner, cg->weights, cg->op->length, weights);
}

/* gradient = Eᴴ(s − Eρ) − λρ, and the next direction, which is conjugate to those before. */
static vecmr_status turn(cg_state *cg, const cfloat *image)
{
    const algebra_operations *algebra = cg->device->algebra;
    size_t length = cg->op->length;
    double before = cg->alignment;
    TRY(encoding_adjoint(cg->op, cg->misfit, cg->gradient));
    TRY(algebra->combine(cg->device, length, -cg->lambda, image, 1, cg->gradient));
    TRY(algebra->weigh(cg->device, length, cg->weights, cg->gradient, cg->scaled));
    TRY(algebra->dot(cg->device, length, cg->gradient, cg->gradient, &cg->steepness));
    TRY(algebra->dot(cg->device, length, cg->gradient, cg->scaled, &cg->alignment));
    float kept = before > 0 ? (float)(cg->alignment / before) : 0;
    return algebra->combine(cg->device, length, 1, cg->scaled, kept, cg->direction);
}

/* To the lowest point along the direction. */
static vecmr_status advance(cg_state *cg, cfloat *image)
{
    const algebra_operations *algebra = cg->device->algebra;
    size_t length = cg->op->length;
    double change;
    double size;
    double slope;
    TRY(encoding_forward(cg->op, cg->direction, cg->change));
    TRY(algebra->dot(cg->device, cg->op->value_count, cg->change, cg->change, &change));
    TRY(algebra->dot(cg->device, length, cg->direction, cg->direction, &size));
    TRY(algebra->dot(cg->device, length, cg->direction, cg->gradient, &slope));
    double curvature = change + cg->lambda * size;
    float step = curvature > 0 ? (float)(slope / curvature) : 0;
    TRY(algebra->combine(cg->device, length, step, cg->direction, 1, image));
    return algebra->combine(cg->device, cg->op->value_count, -step, cg->change, 1, cg->misfit);
}

vecmr_status solve_cg(const problem *p)
{
    SCOPED_POOL(scratch);
    backend *device = p->op->device;
    size_t values = p->op->value_count;
    cg_state cg = {.op = p->op, .device = device};
    TRY(make_weights(&scratch, p, &cg));
    TRY(BUFFER_NEW(device, &scratch, cg.misfit, values));
    TRY(BUFFER_NEW(device, &scratch, cg.change, values));
    TRY(BUFFER_NEW(device, &scratch, cg.gradient, p->op->length));
    TRY(BUFFER_NEW(device, &scratch, cg.scaled, p->op->length));
    TRY(BUFFER_NEW(device, &scratch, cg.direction, p->op->length));
    TRY(device->memory->copy(device, cg.misfit, p->signal, values * sizeof *cg.misfit));

    TRY(turn(&cg, p->image));
    double first = cg.steepness;
    for (bool done = !(first > 0); !done;) {
        TRY(advance(&cg, p->image));
        TRY(turn(&cg, p->image));
        done = problem_record(p, sqrt(cg.steepness / first));
    }
    return VECMR_OK;
}
