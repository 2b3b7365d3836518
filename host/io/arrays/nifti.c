/* NIfTI-1 and NIfTI-2 in one file, plain or gzipped. The library interprets the header. The
 * values are read here, as the library would turn each NaN into 0. */
#include <math.h>
#include <nifti2_io.h>
#include <string.h>

#include "core/inline.h"
#include "core/log.h"
#include "io/arrays/formats.h"

static const struct nifti_type {
    int code;
    number_kind kind;
    size_t bytes, parts;
} TYPES[] = {
    {DT_UINT8, NUMBER_UNSIGNED, 1, 1},  {DT_INT8, NUMBER_SIGNED, 1, 1},
    {DT_UINT16, NUMBER_UNSIGNED, 2, 1}, {DT_INT16, NUMBER_SIGNED, 2, 1},
    {DT_UINT32, NUMBER_UNSIGNED, 4, 1}, {DT_INT32, NUMBER_SIGNED, 4, 1},
    {DT_UINT64, NUMBER_UNSIGNED, 8, 1}, {DT_INT64, NUMBER_SIGNED, 8, 1},
    {DT_FLOAT32, NUMBER_FLOAT, 4, 1},   {DT_COMPLEX64, NUMBER_FLOAT, 4, 2},
    {DT_FLOAT64, NUMBER_FLOAT, 8, 1},   {DT_COMPLEX128, NUMBER_FLOAT, 8, 2},
};

typedef struct nifti_source {
    znzFile stream;
    nifti_image *image;
    bool swapped;
    const struct nifti_type *type;
} nifti_source;

static void close_source(void *handle)
{
    nifti_source *source = handle;
    nifti_image_free(source->image);
    (void)znzclose(source->stream);
}

static vecmr_status cut_off(void)
{
    return BAD_INPUT("the NIfTI file is damaged or cut off. Copy it again.");
}

static vecmr_status read_bytes(znzFile stream, void *bytes, size_t count)
{
    return znzread(bytes, 1, count, stream) == count ? VECMR_OK : cut_off();
}

/* The library prints if it meets one of these faults itself. */
static vecmr_status check_header(nifti_source *source, const char *magic, int64_t rank,
                                 int64_t width, int datatype)
{
    if (strncmp(magic, "n+", 2) != 0 || rank < 1 || rank > 7 || width < 1)
        return BAD_INPUT("this is not a single-file NIfTI image. Save it as .nii or .nii.gz.");
    for (size_t i = 0; i < COUNT_OF(TYPES); i++)
        if (TYPES[i].code == datatype)
            source->type = &TYPES[i];
    if (!source->type)
        return BAD_INPUT("NIfTI data of type %d are not read. Save them as float32.", datatype);
    return VECMR_OK;
}

static vecmr_status read_header(nifti_source *source)
{
    union {
        uint32_t size;
        nifti_1_header one;
        nifti_2_header two;
        char bytes[sizeof(nifti_2_header)];
    } h;
    TRY(read_bytes(source->stream, h.bytes, sizeof h.one));
    source->swapped = h.size != sizeof h.one && h.size != sizeof h.two;
    bool second = (source->swapped ? __builtin_bswap32(h.size) : h.size) == sizeof h.two;
    if (second)
        TRY(read_bytes(source->stream, h.bytes + sizeof h.one, sizeof h.two - sizeof h.one));
    if (source->swapped)
        swap_nifti_header(h.bytes, second ? 2 : 1);
    if (second) {
        TRY(check_header(source, h.two.magic, h.two.dim[0], h.two.dim[1], h.two.datatype));
        source->image = nifti_convert_n2hdr2nim(h.two, NULL);
    } else {
        TRY(check_header(source, h.one.magic, h.one.dim[0], h.one.dim[1], h.one.datatype));
        source->image = nifti_convert_n1hdr2nim(h.one, NULL);
    }
    return source->image ? VECMR_OK : cut_off();
}

/* value = scl_slope·stored + scl_inter, unless the slope is 0. */
static vecmr_status read_values(pool *owner, const nifti_source *source, array *out)
{
    const nifti_image *image = source->image;
    number_format format = {source->type->kind, source->type->bytes, source->swapped};
    size_t item = format.bytes * source->type->parts;
    SCOPED_POOL(scratch);
    char *bytes;
    TRY(POOL_NEW(&scratch, bytes, out->count * item));
    if (znzseek(source->stream, image->iname_offset, SEEK_SET) < 0)
        return cut_off();
    TRY(read_bytes(source->stream, bytes, out->count * item));
    TRY(array_allocate(owner, source->type->parts == 2, out));
    double slope = image->scl_slope != 0 ? image->scl_slope : 1;
    double intercept = image->scl_slope != 0 ? image->scl_inter : 0;
    for (size_t i = 0; i < out->count; i++) {
        out->re[i] = slope * number_decode(format, bytes + i * item) + intercept;
        if (out->im)
            out->im[i] = slope * number_decode(format, bytes + i * item + format.bytes) + intercept;
    }
    return VECMR_OK;
}

/* The sform wins over the qform. With neither, the library's qform holds the voxel's size. */
static vecmr_status take_affine(const char *path, const nifti_image *image, array *out)
{
    int unit = image->xyz_units;
    double metres = unit == NIFTI_UNITS_METER ? 1 : unit == NIFTI_UNITS_MICRON ? 1e-6 : 1e-3;
    out->placed = image->sform_code > 0 || image->qform_code > 0;
    out->length_unit = metres;
    if (unit == NIFTI_UNITS_UNKNOWN && out->placed)
        NOTE("%s names no unit of length, so millimetres are assumed.", path);
    const nifti_dmat44 *affine = image->sform_code > 0 ? &image->sto_xyz : &image->qto_xyz;
    for (int row = 0; row < 3; row++)
        for (int column = 0; column < 4; column++) {
            out->affine[row][column] = metres * affine->m[row][column];
            if (!isfinite(out->affine[row][column]))
                return BAD_INPUT("the NIfTI affine is not finite. Save the file with a valid one.");
        }
    return VECMR_OK;
}

vecmr_status nifti_read(pool *owner, const char *path, array *out)
{
    nifti_set_debug_level(0);
    SCOPED_POOL(scratch);
    nifti_source *source;
    TRY(POOL_NEW(&scratch, source, 1));
    source->stream = znzopen(path, "rb", 1); /* zlib passes a plain file through */
    if (!source->stream)
        return cut_off();
    TRY(pool_defer(&scratch, close_source, source));
    TRY(read_header(source));
    out->rank = (size_t)source->image->dim[0];
    for (size_t i = 0; i < out->rank; i++)
        out->shape[i] = (size_t)source->image->dim[i + 1];
    TRY(array_count(out));
    TRY(read_values(owner, source, out));
    return take_affine(path, source->image, out);
}
