/* Sets up the problem on the back end, and hands it to the experiment's solver. */
#include "recon/reconstruct.h"

#include <string.h>

#include "core/log.h"
#include "engine/buffer.h"
#include "recon/solvers.h"

bool problem_record(const problem *p, double residual)
{
    reconstruction_report *report = p->report;
    report->residuals[report->iterations++] = residual;
    if (report->iterations >= p->settings->iterations || !(residual > p->settings->tolerance))
        return true;
    log_progress("reconstructing", (double)report->iterations / (double)p->settings->iterations);
    return false;
}

static vecmr_status solve(const problem *p)
{
    switch (p->settings->method) {
    case SOLVER_ART:
        return solve_art(p);
    case SOLVER_BLOCK_ART:
        return solve_block_art(p);
    case SOLVER_DIRECT:
        return solve_direct(p);
    default:
        return solve_cg(p);
    }
}

static vecmr_status reconstruct_by_model(const runtime *where, const experiment *e,
                                         const float complex *signal, float complex *image,
                                         reconstruction_report *report)
{
    SCOPED_POOL(scratch);
    backend *device = where->backend;
    problem p = {.settings = &e->reconstruction, .report = report};
    log_progress("reconstructing", 0);
    TRY(encoding_open(&scratch, where, e,
                      p.settings->method == SOLVER_CG ? ENCODING_PRODUCTS : ENCODING_ROWS, &p.op));
    TRY(BUFFER_FROM(device, &scratch, p.signal, p.op->value_count, signal));
    TRY(BUFFER_NEW(device, &scratch, p.image, p.op->length));
    TRY(device->algebra->dot(device, p.op->value_count, p.signal, p.signal, &p.signal_power));
    if (p.signal_power > 0)
        TRY(solve(&p));
    log_progress("reconstructing", 1);
    return encoding_download(p.op, p.image, image);
}

vecmr_status reconstruct(pool *owner, const runtime *where, const experiment *e,
                         const float complex *signal, float complex *image,
                         reconstruction_report *report)
{
    *report = (reconstruction_report){0};
    TRY(POOL_NEW(owner, report->residuals, e->reconstruction.iterations + 1));
    if (e->reconstruction.method != SOLVER_FFT)
        return reconstruct_by_model(where, e, signal, image, report);
    bool made;
    TRY(reconstruct_fft(where, e, signal, image, &made));
    if (!made)
        return BAD_INPUT("%s: the sampling is not Cartesian, so it has no FFT image. Set "
                         "reconstruction.method = \"cg\".",
                         e->sequence.place);
    return VECMR_OK;
}
