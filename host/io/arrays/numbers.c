/* Stored numbers of any width and byte order, and room for them as doubles. */
#include <math.h>
#include <stdint.h>

#include "core/limits.h"
#include "io/arrays/formats.h"

typedef union stored_number {
    char bytes[8];
    uint8_t u8;
    uint16_t u16;
    uint32_t u32;
    uint64_t u64;
    int8_t i8;
    int16_t i16;
    int32_t i32;
    int64_t i64;
    float f32;
    double f64;
} stored_number;

/* IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
static double from_half(uint16_t bits)
{
    int exponent = bits >> 10 & 31;
    int fraction = bits & 1023;
    double magnitude = ldexp(1024 + fraction, exponent - 25);
    if (exponent == 0)
        magnitude = ldexp(fraction, -24);
    else if (exponent == 31)
        magnitude = fraction ? NAN : INFINITY;
    return bits >> 15 ? -magnitude : magnitude;
}

double number_decode(number_format format, const char *bytes)
{
    stored_number n = {{0}};
    for (size_t i = 0; i < format.bytes; i++)
        n.bytes[i] = bytes[format.swapped ? format.bytes - 1 - i : i];
    bool is_signed = format.kind == NUMBER_SIGNED;
    bool is_float = format.kind == NUMBER_FLOAT;
    switch (format.bytes) {
    case 1:
        return is_signed ? (double)n.i8 : (double)n.u8;
    case 2:
        return is_float ? from_half(n.u16) : is_signed ? (double)n.i16 : (double)n.u16;
    case 4:
        return is_float ? (double)n.f32 : is_signed ? (double)n.i32 : (double)n.u32;
    default:
        return is_float ? n.f64 : is_signed ? (double)n.i64 : (double)n.u64;
    }
}

vecmr_status array_count(array *a)
{
    a->count = 1;
    for (size_t i = 0; i < a->rank; i++)
        a->count = size_product(a->count, a->shape[i]);
    if (a->count == 0)
        return BAD_INPUT("the array is empty.");
    if (a->count > LIMIT_FILE_BYTES / sizeof(double))
        return BAD_INPUT("the array has more than %zu values. Save a smaller one.",
                         LIMIT_FILE_BYTES / sizeof(double));
    return VECMR_OK;
}

vecmr_status array_allocate(pool *owner, bool is_complex, array *a)
{
    TRY(POOL_NEW(owner, a->re, a->count));
    return is_complex ? POOL_NEW(owner, a->im, a->count) : VECMR_OK;
}
