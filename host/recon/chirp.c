/* Bluestein's chirp transform. With α = Δk·Δx, the identity 2nj = n² + j² − (j − n)² makes the sum
 * a convolution with exp(−πiα(j − n)²), which the back end's FFT does. */
#include "recon/chirp.h"

#include <string.h>

#include "core/constants.h"
#include "engine/buffer.h"

enum { MOST_VALUES_AT_ONCE = 1 << 20 };

typedef struct chirp {
    backend *b;
    size_t inputs, outputs, length;
    float complex *before, *after; /* [inputs], [outputs] */
    float complex *spectrum;       /* [length], of the kernel */
    float complex *host;           /* [row][length] */
    cfloat *device;
} chirp;

static float complex turned(double turns)
{
    return (float complex)cexp(I * TWO_PI * turns);
}

static vecmr_status transform(const chirp *c, size_t rows, int sign, float complex *values)
{
    size_t size[3] = {c->length, 1, 1};
    size_t bytes = rows * c->length * sizeof *values;
    TRY(c->b->memory->upload(c->b, c->device, values, bytes));
    TRY(c->b->algebra->fourier(c->b, size, rows, sign, c->device));
    return c->b->memory->download(c->b, values, c->device, bytes);
}

static vecmr_status make_factors(pool *owner, even_points k, even_points x, chirp *c)
{
    TRY(POOL_NEW(owner, c->before, k.count));
    TRY(POOL_NEW(owner, c->after, x.count));
    TRY(POOL_NEW(owner, c->spectrum, c->length));
    for (size_t n = 0; n < size_max(k.count, x.count); n++) {
        double place = (double)n;
        double square = k.step * x.step * place * place / 2;
        float complex kernel = turned(-square) / (float)c->length;
        if (n < k.count) {
            c->before[n] = turned(square + place * k.step * x.first);
            c->spectrum[(c->length - n) % c->length] = kernel;
        }
        if (n < x.count) {
            c->after[n] = turned(square + k.first * (x.first + place * x.step));
            c->spectrum[n] = kernel;
        }
    }
    return transform(c, 1, -1, c->spectrum);
}

/* `stride` is the length of a row of `out`. */
static vecmr_status convolve(const chirp *c, size_t rows, const float complex *in,
                             float complex *out, size_t stride)
{
    memset(c->host, 0, rows * c->length * sizeof *c->host);
    for (size_t row = 0; row < rows; row++)
        for (size_t n = 0; n < c->inputs; n++)
            c->host[row * c->length + n] = c->before[n] * in[row * c->inputs + n];
    TRY(transform(c, rows, -1, c->host));
    for (size_t row = 0; row < rows; row++)
        for (size_t n = 0; n < c->length; n++)
            c->host[row * c->length + n] *= c->spectrum[n];
    TRY(transform(c, rows, 1, c->host));
    for (size_t j = 0; j < c->outputs; j++)
        for (size_t row = 0; row < rows; row++)
            out[j * stride + row] = c->after[j] * c->host[row * c->length + j];
    return VECMR_OK;
}

vecmr_status chirp_transform(backend *b, even_points k, even_points x, size_t rows,
                             const float complex *in, float complex *out)
{
    if (k.count == 1) {
        for (size_t j = 0; j < x.count; j++) {
            float complex factor = turned(k.first * (x.first + (double)j * x.step));
            for (size_t row = 0; row < rows; row++)
                out[j * rows + row] = factor * in[row];
        }
        return VECMR_OK;
    }
    SCOPED_POOL(scratch);
    chirp c = {.b = b, .inputs = k.count, .outputs = x.count, .length = 2};
    while (c.length < k.count + x.count - 1)
        c.length *= 2;
    size_t at_once = size_min(rows, size_max(MOST_VALUES_AT_ONCE / c.length, 1));
    TRY(POOL_NEW(&scratch, c.host, at_once * c.length));
    TRY(BUFFER_NEW(b, &scratch, c.device, at_once * c.length));
    TRY(make_factors(&scratch, k, x, &c));
    for (size_t row = 0; row < rows; row += at_once)
        TRY(convolve(&c, size_min(at_once, rows - row), in + row * k.count, out + row, rows));
    return VECMR_OK;
}
