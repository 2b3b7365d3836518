/* The least-squares form, which carries the residual of the signal and so keeps more digits in
 * single precision than the normal equations do. */
#include "recon/cg.h"

#include "engine/buffer.h"

/* Of the mean diagonal: voxels that the scan hardly sees are not blown up further than this. */
static const double DIAGONAL_FLOOR = 1e-3;

static vecmr_status make_weights(pool *owner, const float *diagonal, cg_state *cg)
{
    SCOPED_POOL(scratch);
    size_t count = cg->op->voxel_count;
    float *weights;
    TRY(POOL_NEW(&scratch, weights, cg->op->length));
    double least = 0;
    for (size_t j = 0; diagonal && j < count; j++)
        least += DIAGONAL_FLOOR * diagonal[j] / (double)count;
    for (size_t j = 0; j < count; j++)
        weights[j] =
            diagonal && least > 0 ? (float)(1 / (fmax(diagonal[j], least) + cg->lambda)) : 1;
    return BUFFER_FROM(cg->op->device, owner, cg->weights, cg->op->length, weights);
}

/* gradient = Eᴴ(s − Eρ) − λ(ρ − prior), and the next direction, conjugate to those before. */
static vecmr_status turn(cg_state *cg)
{
    backend *device = cg->op->device;
    const algebra_operations *algebra = device->algebra;
    size_t length = cg->op->length;
    double before = cg->alignment;
    TRY(encoding_adjoint(cg->op, cg->misfit, cg->gradient));
    TRY(algebra->combine(device, length, -cg->lambda, cg->image, 1, cg->gradient));
    if (cg->prior)
        TRY(algebra->combine(device, length, cg->lambda, cg->prior, 1, cg->gradient));
    TRY(algebra->weigh(device, length, cg->weights, cg->gradient, cg->scaled));
    TRY(algebra->dot(device, length, cg->gradient, cg->gradient, &cg->steepness));
    TRY(algebra->dot(device, length, cg->gradient, cg->scaled, &cg->alignment));
    cg->kept = before > 0 ? cg->alignment / before : 0;
    return algebra->combine(device, length, 1, cg->scaled, (float)cg->kept, cg->direction);
}

vecmr_status cg_restart(cg_state *cg)
{
    cg->alignment = 0;
    return turn(cg);
}

vecmr_status cg_begin(pool *owner, encoding *op, const float *host_diagonal, double lambda,
                      const cfloat *signal, cfloat *image, cg_state *out)
{
    backend *device = op->device;
    *out = (cg_state){.op = op, .image = image, .lambda = (float)lambda};
    TRY(make_weights(owner, host_diagonal, out));
    TRY(BUFFER_NEW(device, owner, out->misfit, op->value_count));
    TRY(BUFFER_NEW(device, owner, out->change, op->value_count));
    TRY(BUFFER_NEW(device, owner, out->gradient, op->length));
    TRY(BUFFER_NEW(device, owner, out->scaled, op->length));
    TRY(BUFFER_NEW(device, owner, out->direction, op->length));
    TRY(device->memory->zero(device, image, op->length * sizeof *image));
    TRY(device->memory->copy(device, out->misfit, signal, op->value_count * sizeof *signal));
    return turn(out);
}

/* To the lowest point along the direction. Its slope is measured rather than taken from the last
 * turn, so that a step never climbs once rounding has taken over. */
vecmr_status cg_step(cg_state *cg)
{
    backend *device = cg->op->device;
    const algebra_operations *algebra = device->algebra;
    size_t length = cg->op->length;
    double change;
    double size;
    double slope;
    TRY(encoding_forward(cg->op, cg->direction, cg->change));
    TRY(algebra->dot(device, cg->op->value_count, cg->change, cg->change, &change));
    TRY(algebra->dot(device, length, cg->direction, cg->direction, &size));
    TRY(algebra->dot(device, length, cg->direction, cg->gradient, &slope));
    double curvature = change + cg->lambda * size;
    cg->step = curvature > 0 ? slope / curvature : 0;
    TRY(algebra->combine(device, length, (float)cg->step, cg->direction, 1, cg->image));
    TRY(algebra->combine(device, cg->op->value_count, (float)-cg->step, cg->change, 1, cg->misfit));
    return turn(cg);
}
