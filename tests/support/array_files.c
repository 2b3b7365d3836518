/* NPY and NIfTI are written byte by byte from their specifications. */
#include "support/array_files.h"

#include <stdio.h>
#include <unistd.h>

static const char *file_of_parts(const char *name, const void *head, size_t head_size,
                                 const void *rest, size_t rest_size)
{
    const char *path = scratch_path(name);
    FILE *stream = fopen(path, "wb");
    cr_assert(stream);
    cr_assert(fwrite(head, 1, head_size, stream) == head_size);
    cr_assert(fwrite(rest, 1, rest_size, stream) == rest_size);
    cr_assert(fclose(stream) == 0);
    return path;
}

const char *bytes_file(const char *name, const void *bytes, size_t size)
{
    return file_of_parts(name, "", 0, bytes, size);
}

const char *npy_file(const char *name, const char *type, bool fortran_order, const char *shape,
                     const void *values, size_t size)
{
    const char *dictionary = text_of("{'descr': '%s', 'fortran_order': %s, 'shape': %s, }", type,
                                     fortran_order ? "True" : "False", shape);
    const char *head = text_of("\x93NUMPY%c%c%c%c%-117s\n", 1, 0, 118, 0, dictionary);
    return file_of_parts(name, head, 128, values, size);
}

nifti_1_header nifti_header_of(short nx, short ny, short nz)
{
    return (nifti_1_header){.sizeof_hdr = sizeof(nifti_1_header),
                            .dim = {3, nx, ny, nz, 1, 1, 1, 1},
                            .datatype = DT_FLOAT32,
                            .bitpix = 32,
                            .pixdim = {1, 1, 1, 1},
                            .vox_offset = sizeof(nifti_1_header) + 4,
                            .xyzt_units = NIFTI_UNITS_MM,
                            .magic = "n+1"};
}

const char *nifti_file(const char *name, nifti_1_header header, const void *values, size_t size)
{
    char head[sizeof header + 4] = {0};
    memcpy(head, &header, sizeof header);
    return file_of_parts(name, head, sizeof head, values, size);
}

const char *hdf5_file_with(const char *name, const char *dataset, int rank, const hsize_t *shape,
                           const double *values)
{
    const char *path = scratch_path(name);
    hid_t file = access(path, F_OK) == 0 ? H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT)
                                         : H5Fcreate(path, H5F_ACC_EXCL, H5P_DEFAULT, H5P_DEFAULT);
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    cr_assert(H5Pset_create_intermediate_group(links, 1) >= 0);
    hid_t space = H5Screate_simple(rank, shape, NULL);
    hid_t made = H5Dcreate2(file, dataset, H5T_IEEE_F64LE, space, links, H5P_DEFAULT, H5P_DEFAULT);
    cr_assert(H5Dwrite(made, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    cr_assert(H5Dclose(made) >= 0 && H5Sclose(space) >= 0 && H5Pclose(links) >= 0);
    cr_assert(H5Fclose(file) >= 0);
    return path;
}
